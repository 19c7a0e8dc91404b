#!/usr/bin/env bats
# The notes that every timer makes on doubtful input.
load helpers

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    sparc-emu --count 20k --stop -o traced "$HELLO"
    trace-export --to xdin traced | trace-import -o bare
    trace-export --to champsim traced | trace-import --from champsim -o champsim
}

setup() {
    cd "$BATS_FILE_TMPDIR" || return
}

TIMERS=(ooo-timer 'ooo-timer --memory' 'ooo-timer --core detailed' smt-merge 'numa --nodes 2')

# notes COMMAND...: those of its own stage.
notes() {
    "$@" --json | jq -r '.stages[-1].notes[]'
}

@test "a trace without registers or branch outcomes is noted, and no other" {
    for timer in "${TIMERS[@]}"; do
        read -ra command <<<"$timer"
        run -0 notes "${command[@]}" bare
        assert_line --partial 'has no registers'
        assert_line --partial 'has no branch outcomes'
        for trace in traced champsim; do
            run -0 notes "${command[@]}" $trace
            refute_output --regexp 'no registers|no branch outcomes'
        done
    done
    run -0 notes cache bare
    refute_output --partial 'no registers'
}

@test "a merge names the input that lacks them, also for a later timer" {
    run -0 notes smt-merge traced bare
    assert_line --partial 'input 1 has no registers'
    refute_line --partial 'input 0 has no'
    smt-merge --interleave 1k traced bare | ooo-timer -s | grep 'Note: .*input 1 has no registers'
}

@test "stages with different machines are noted, naming both" {
    cache -m mase -o missed traced
    for timer in grouper "${TIMERS[@]}"; do
        read -ra command <<<"$timer"
        run -0 notes "${command[@]}" -m ultrasparc3cu missed
        assert_line --regexp 'machines differ: cache modelled mase, and this stage ultrasparc3cu'
        run -0 notes "${command[@]}" missed
        refute_output --partial 'machines differ'
    done
    run -0 notes ooo-timer <(grouper -m ultrasparc3cu missed)
    assert_line --regexp 'cache modelled mase, and this stage ultrasparc3cu; the cycles mix'
}

@test "machines differ by their keys and not by their names" {
    printf 'base = mase\ncore.rob = 32\n' >core.machine
    run -0 notes ooo-timer -m core.machine <(cache -m mase traced)
    refute_output --partial 'machines differ'
    run -0 notes ooo-timer -m mase <(cache -m mase --set l1d.size=1k traced)
    assert_line --partial 'cache modelled mase with another l1d.size'
    run -0 notes ooo-timer -m wide "$ROOT/test/fixtures/format-1/timed.trace"
    assert_line --regexp 'machines differ: cache modelled .*, and this stage wide'
}

@test "a --count past the end is noted, and a --warmup past it is refused" {
    trace-cut --count 5k -o short traced 2>/dev/null
    run -0 notes smt-merge --count 20k traced short
    assert_line '--count 20000 goes past the end of input 1, which has 5000 instructions'
    refute_line --partial 'end of input 0'
    sparc-emu --count 1G "$HELLO" | grouper -s | grep 'Note: sparc-emu: --count .* past the end'
    for timer in grouper "${TIMERS[@]}"; do
        read -ra command <<<"$timer"
        run -1 "${command[@]}" --warmup 20001 -s traced
        assert_output --partial 'leaves nothing to count'
    done
}
