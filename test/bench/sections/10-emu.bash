# shellcheck shell=bash
# Checks that the emulator gives QEMU's results, and then compares their speeds.

need_peer qemu qemu-sparc64

# Outside programs may print how long they took: only the numbers on such lines may differ.
without_times() {
    if is_example; then
        cat
    else
        sed -E '/time *[:=]|seconds|mop\/s/I s/ *([0-9][0-9.e+-]*|inf)/ N/g'
    fi
}

# The status is checked too: it must be 0, as for every command.
output_of() {
    checked "$@" | without_times
}

check_results() {
    output_of "${PEERS[qemu]}" "$1" >qemu.out
    output_of sparc-emu --no-trace "$1" >untraced.out
    output_of sparc-emu -o "$(file_for "$1" trace)" "$1" >traced.out
    local output
    for output in untraced.out traced.out; do
        diff -u qemu.out "$output" >&2 || die "$NAME prints something else under QEMU"
    done
}

add_rows() {
    local qemu qemu_cpu untraced untraced_cpu piped piped_cpu filed filed_cpu
    qemu=$(qemu_time "$1")
    qemu_cpu=$(qemu_cpu_time "$1")
    read -r untraced untraced_cpu < <(measure sparc-emu --no-trace "$1")
    read -r piped piped_cpu < <(measure trace_into_pipe "$1")
    read -r filed filed_cpu < <(measure sparc-emu -o timed.trace "$1")
    row wall "$(ratio "$(instructions_of "$1")" 1e6)" "$(mips "$1" "$qemu")" \
        "$(mips "$1" "$untraced")" "$(ratio "$qemu" "$untraced")" \
        "$(mips "$1" "$piped")" "$(ratio "$qemu" "$piped")" \
        "$(mips "$1" "$filed")" "$(ratio "$qemu" "$filed")"
    row cpu "$(ns_each "$1" "$qemu_cpu")" "$(ns_each "$1" "$untraced_cpu")" \
        "$(ns_each "$1" "$piped_cpu")" "$(ns_each "$1" "$filed_cpu")"
}

for_each_program check_results
echo "Output and status equal QEMU's, traced and untraced: ${#PROGRAMS[@]} of ${#PROGRAMS[@]}."

table wall 'Speed of sparc-emu versus untraced QEMU, by wall time'
column length M
column qemu MIPS
column --no-trace MIPS
column --no-trace 'x qemu' 'all >= 3' 'int >= 1'
column '| cat' MIPS
column '| cat' 'x qemu' 'int >= 0.3' 'fp >= 1'
column '-o FILE' MIPS
column '-o FILE' 'x qemu' 'int >= 0.3' 'fp >= 1' 'all >= 1.5'

table cpu 'CPU time per instruction, user and system, of all threads and processes'
for heading in qemu --no-trace '| cat' '-o FILE'; do
    column "$heading" ns
done

for_each_program add_rows
