# shellcheck shell=bash
# Peak resident memory at about 100M and 1G instructions. Only the examples can be scaled.

commands=(sparc-emu cache grouper profile '-o FILE' trace-info smt-merge trace-cut trace-sample)

# run_commands PROGRAM PERCENT
run_commands() {
    stage sparc-emu sparc-emu "$@" | stage cache cache | stage grouper grouper |
        stage profile profile
    stage '-o FILE' sparc-emu -o scaled.trace "$@"
    stage trace-info trace-info scaled.trace
    stage smt-merge smt-merge --interleave 100k scaled.trace scaled.trace >/dev/null
    stage trace-cut trace-cut --skip 1 scaled.trace >/dev/null
    stage trace-sample trace-sample -o sample.trace scaled.trace
}

# peaks PROGRAM INSTRUCTIONS: a line for each command. Leaves scaled.trace.
peaks() {
    local instructions command
    instructions=$(instructions_of "$1")
    RUNS=1 measure run_commands "$1" $(((100 * $2 + instructions - 1) / instructions)) >/dev/null
    for command in "${commands[@]}"; do
        stage_mib "$command"
    done
}

# These take so long that only the first program runs them.
slow_peaks() {
    [[ $1 == "${PROGRAMS[0]}" ]] || return 0
    peak_mib trace-dump --fields pc,addr scaled.trace
    peak_mib numa scaled.trace
}

add_rows() {
    is_example || return 0
    local short long short_slow long_slow growth=() i
    mapfile -t short < <(peaks "$1" 100000000)
    mapfile -t short_slow < <(slow_peaks "$1")
    mapfile -t long < <(peaks "$1" 1000000000)
    mapfile -t long_slow < <(slow_peaks "$1")
    for i in "${!commands[@]}"; do
        growth+=("$(ratio "${long[i]}" "${short[i]}")")
    done
    row short "${short[@]}"
    row long "${long[@]}"
    row growth "${growth[@]}"
    ((${#short_slow[@]} == 0)) ||
        row slow "${short_slow[0]}" "${long_slow[0]}" "${short_slow[1]}" "${long_slow[1]}"
}

# command_columns UNIT [TARGET]
command_columns() {
    local command
    for command in "${commands[@]}"; do
        column "$command" "$@"
    done
}

small='all < 64'
flat='all <= 1.1'

table short 'Peak memory at 100M instructions (sparc-emu includes its guest)' maximum
command_columns MiB
table long 'Peak memory at 1G instructions' maximum
command_columns MiB "$small"
table growth 'Peak memory at 1G instructions divided by that at 100M' maximum
command_columns x "$flat"
table slow 'Peak memory of the slower commands' maximum
for command in trace-dump numa; do
    column "$command 100M" MiB
    column "$command 1G" MiB "$small"
done

for_each_program add_rows
