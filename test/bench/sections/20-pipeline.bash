# shellcheck shell=bash
# Timing a program through pipes, versus tracing alone and versus untraced QEMU.

need_peer qemu qemu-sparc64

pipeline() {
    stage emu sparc-emu "$@" | stage cache cache | stage grouper grouper --summary
}

add_rows() {
    local qemu alone whole
    qemu=$(qemu_time "$1")
    alone=$(wall_time trace_into_pipe "$1")
    whole=$(wall_time pipeline "$1")
    row wall "$(mips "$1" "$qemu")" "$(mips "$1" "$alone")" "$(mips "$1" "$whole")" \
        "$(ratio "$alone" "$whole")" "$(ratio "$qemu" "$whole")"
    row stages "$(ns_each "$1" "$(qemu_cpu_time "$1")")" "$(ns_each "$1" "$(stage_cpu emu)")" \
        "$(ns_each "$1" "$(stage_cpu cache)")" "$(ns_each "$1" "$(stage_cpu grouper)")"

    alone=$(wall_time trace_into_pipe --engine threaded "$1")
    whole=$(wall_time pipeline --engine threaded "$1")
    row interpreted "$(mips "$1" "$alone")" "$(ratio "$qemu" "$alone")" "$(mips "$1" "$whole")" \
        "$(ratio "$alone" "$whole")"
}

table wall 'Speed of sparc-emu | cache | grouper -s versus sparc-emu | cat and QEMU, by wall time'
column qemu MIPS
column sparc-emu MIPS
column pipeline MIPS
column pipeline 'x sparc-emu' 'all >= 0.5'
column pipeline 'x qemu' 'all >= 1'

table stages 'CPU time per instruction of each stage in that pipeline'
for heading in qemu sparc-emu cache grouper; do
    column "$heading" ns
done

table interpreted 'The same with --engine threaded, as on a host that is not x86-64'
column sparc-emu MIPS
column sparc-emu 'x qemu' 'int >= 0.3' 'fp >= 1'
column pipeline MIPS
column pipeline 'x sparc-emu' 'all >= 0.5'

for_each_program add_rows
