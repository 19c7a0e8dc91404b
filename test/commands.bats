#!/usr/bin/env bats
# How every command must behave when things go wrong.
load helpers

# Every command that reads a trace, in each form of its output. Add new ones here.
READERS=(
    'cache' 'cache --summary' 'cache --json'
    'grouper' 'grouper --summary'
    'numa -m rsim' 'numa -m rsim --summary'
    'ooo-timer' 'ooo-timer --summary'
    'profile' 'profile --json'
    'smt-merge' 'smt-merge --interleave 1k'
    'trace-cut' 'trace-cut --skip 1'
    'trace-dump' 'trace-dump --fields pc,addr'
    'trace-export --to din'
    'trace-info' 'trace-info --json'
    'trace-report'
)

# The commands that make a trace, each with the operand that it needs.
MAKERS=('sparc-emu prog' 'trace-import text')

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    sample-trace sparcv9 10000 >whole
    zstd -qdc whole >plain
    for form in whole plain; do
        head -c $(($(wc -c <$form) / 2)) $form >$form-halved
        head -c -1 $form >$form-clipped
        cp $form $form-damaged
        printf damage | dd of=$form-damaged bs=1 seek=2000 conv=notrunc status=none
    done
    cp "$HELLO" prog
    trace-export --to din whole >text
    : >empty
    echo 'some other file' >foreign
    zstd -qc foreign >foreign-zstd
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    ln -s "$BATS_FILE_TMPDIR"/* .
    mkdir out
}

# for_each FUNCTION COMMAND...: calls the function with each command's words.
for_each() {
    local command words
    for command in "${@:2}"; do
        echo "trying $command"
        read -ra words <<<"$command"
        "$1" "${words[@]}"
    done
}

# refused PATTERN COMMAND...: expects status 1 and one matching message, ignoring the guest's output.
refused() {
    local status=0 message
    "${@:2}" 2>errors || status=$?
    message=$(sed '/^hello: /d' errors)
    [[ $status == 1 && $message =~ ^$2:\ .*($1) && $message != *$'\n'* ]] ||
        fail "${*:2}: status $status, message '$message'"
}

@test "every command answers -h, --help and --version, and refuses an unknown option" {
    for path in "$ROOT"/bin/*; do
        local name=${path##*/}
        run -0 "$name" --help
        assert_line --index 0 --regexp "^Usage: $name "
        assert_equal "$("$name" -h)" "$output"
        run -0 "$name" --version
        assert_output --regexp "^$name \(tracepipe\) [0-9]+\.[0-9]+\.[0-9]+\$"
        run -2 "$name" --no-such-option
        assert_line --index 0 --regexp "^$name: .*--no-such-option"
        refused 'No space left' "$name" --help >/dev/full
    done
}

refuses_bad_traces() {
    local case
    for case in whole-halved:truncated plain-halved:truncated 'whole-clipped:truncated|damaged' \
        plain-clipped:truncated whole-damaged:damaged plain-damaged:damaged empty:empty \
        'foreign:not a tracepipe' 'foreign-zstd:not a tracepipe' 'absent:No such file' \
        'out:Is a directory'; do
        refused "${case%:*}.*(${case#*:})" "$@" -o out/file "${case%:*}" >report
        [[ ! -s report && -z $(ls -A out) ]]
    done
}

@test "a truncated, damaged, empty, foreign or absent trace gives an error and no output" {
    for_each refuses_bad_traces "${READERS[@]}"
}

notices_killed_upstream() {
    rm -f fifo && mkfifo fifo
    sample-trace sparcv9 1000000000 >fifo 3>&- &
    local upstream=$!
    { head -c 200000 && kill -KILL "$upstream" && cat; } <fifo |
        refused truncated "$@" >/dev/null
    wait "$upstream" || true
}

@test "a killed upstream is an error" {
    for_each notices_killed_upstream "${READERS[@]}"
}

notices_full_disk() {
    refused 'standard output: No space left' "$@" >/dev/full
    refused '/dev/full: No space left' "$1" -o /dev/full "${@:2}" >/dev/null
    refused 'standard output: Bad file' "$@" >&-
    echo old >out/file
    run -1 prlimit --fsize=10 "$1" -o out/file "${@:2}"
    assert_line --regexp "^$1: .*out/file: File too large\$"
    assert_equal "$(ls -A out) $(<out/file)" "file old"
}

@test "a full disk or a file size limit is an error, and spares the old file" {
    for_each notices_full_disk "${READERS[@]/%/ whole}" "${MAKERS[@]}"
}

ends_quietly() {
    local pipe disposition status
    for disposition in --default-signal=PIPE --ignore-signal=PIPE --block-signal=PIPE; do
        exec {pipe}> >(:)
        wait $!
        status=0
        env "$disposition" "$@" 2>errors 1>&"$pipe" || status=$?
        exec {pipe}>&-
        assert_equal "$status $(sed '/^hello: /d' errors)" "141 "
    done
}

@test "a closed pipe ends a command quietly, even if SIGPIPE was ignored or blocked" {
    for_each ends_quietly "${READERS[@]/%/ whole}" "${MAKERS[@]}"
}

wants_a_trace() {
    run -2 on_terminal "$*"
    assert_output --partial "$1: no trace to read"
}

@test "with no trace and a terminal for input, a command does not wait" {
    for_each wants_a_trace "${READERS[@]}"
}

@test "slow work shows progress on a terminal, and only there" {
    local slow='{ head -c 200000; sleep 1.2; cat; } <plain | trace-info -o report'
    bash -c "$slow" 2>errors 3>&- &
    run -0 on_terminal "$slow"
    assert_output --regexp 'trace-info: [0-9.]+M? instructions'
    wait $!
    [[ ! -s errors ]]
}
