#!/usr/bin/env bats
# --interval, on every model.
load helpers

MODELS=(
    'cache' 'cache --classify --set l2.inclusion=inclusive'
    'grouper' 'grouper --no-memo'
    'ooo-timer' 'ooo-timer --memory' 'ooo-timer --core simple'
    'ooo-timer --core detailed --memory'
)

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    sparc-emu --count 300k --stop "$HELLO" 2>/dev/null | cache >hello
    sparc-emu --count 300k --stop "$ROOT/build/examples/threads" 2>/dev/null | cache >threads
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    ln -s "$BATS_FILE_TMPDIR"/* .
}

# last_stage MODEL ARG...
last_stage() {
    local words
    read -ra words <<<"$1"
    "${words[@]}" --json "${@:2}" | jq '.stages[-1]'
}

# JSON does not tell a count from a whole ratio.
COUNTS='with_entries(select(.key | test("cpi|ipc|ratio|mpki|occupancy|overlap|mean|_use$") | not))'

@test "intervals add up to the totals, and change neither them nor the stream" {
    for trace in hello threads; do
        for model in "${MODELS[@]}"; do
            echo "$model $trace"
            last_stage "$model" --interval 7919 --warmup 1001 $trace >with
            assert_equal "$(jq -c .stats with)" \
                "$(last_stage "$model" --warmup 1001 $trace | jq -c .stats)"
            assert_equal "$(jq -c ".intervals.stats | map_values(add) | $COUNTS" with)" \
                "$(jq -c ".stats | $COUNTS" with)"
            jq -e '.intervals | .start == [range(1001; 300000; 7919)] and
                (.stats.instructions[:-1] | unique == [7919]) and
                all(.stats[][]; . >= 0 and . < 1e9)' with
        done
    done
    assert_equal "$(cache --interval 97 threads | grouper --interval 89 | trace-dump | cksum)" \
        "$(cache threads | grouper | trace-dump | cksum)"
}

@test "the intervals from any one on add up to what --warmup counts from there" {
    for model in "${MODELS[@]}"; do
        last_stage "$model" --interval 50021 threads >series
        for first in 1 4; do
            echo "$model from $first"
            last_stage "$model" --warmup $((first * 50021)) threads | jq ".stats | $COUNTS" >rest
            jq -e --slurpfile rest rest --argjson first $first '.intervals.stats as $series |
                $rest[0] | to_entries | all(.value == ($series[.key][$first:] | add))' series
        done
    done
}

@test "an interval of one instruction has that instruction's cycles" {
    sparc-emu --count 700 --stop "$HELLO" | cache >short
    for model in grouper ooo-timer; do
        # Trap work and annulled slots count with the instruction before them, so compare sums.
        $model --interval 1 short | tee timed | trace-info --json >report
        jq -e '.stages[-1].intervals.stats.instructions == [range(700) | 1]' report
        jq '.stages[-1].intervals.stats.cycles | foreach .[] as $c (0; . + $c)' report >sums
        trace-dump --fields cycle timed | paste - sums |
            awk '$1 > $2 { exit 1 } { same += $1 == $2 } END { exit same < 650 }'
    done
}

@test "a ratio is of its own interval's counts" {
    last_stage grouper --interval 100k hello | jq -e '.intervals.stats |
        [.cpi, .cycles] | transpose | length == 3 and all(.[0] - .[1] / 1e5 | fabs < 1e-9)'
}

@test "too many intervals are joined, as if longer ones had been asked for" {
    last_stage cache --interval 10 hello >joined
    length=$(jq .intervals.length joined)
    assert [ "$length" -gt 10 ]
    jq -e '(.intervals.start | length) <= 4096 and any(.notes[]; test("joined"))' joined
    assert_equal "$(jq -c .intervals joined)" \
        "$(last_stage cache --interval "$length" hello | jq -c .intervals)"
}

@test "the summary has a table, and later stages pass the intervals on" {
    run -0 grouper --interval 200k --summary hello
    assert_line --regexp '^ +start +instructions +cycles +cpi'
    assert_line --regexp '^ +200000 +100000 +[0-9]+ +[0-9.]+'
    cache --interval 1G hello | grouper --json | jq -e '.stages[-2].intervals.start == [0]'
}

@test "what makes no sense is refused" {
    run -2 cache --interval 0 hello
    run -2 cache --interval 1k --curve hello
    assert_output --partial 'cannot go together'
}
