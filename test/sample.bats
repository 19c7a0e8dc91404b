#!/usr/bin/env bats
# trace-sample, and the estimates that the models make from its samples.
load helpers

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    sparc-emu -o hello "$HELLO" >/dev/null
    sparc-emu -o routes "$ROOT/build/examples/workloads/int/routes" 4 >/dev/null
    # Ten intervals of 1000: three in one loop, five in a second, and two in the first again.
    awk 'BEGIN { for (i = 0; i < 10000; i++)
        printf "2 %x\n", (i < 3000 || i >= 8000 ? 4096 : 8192) + i % 10 * 4 }' |
        trace-import --from din -o phases
    printf '7 5\n2 0\n3 9\n' >points
    printf '0.5 0\n0.125 9\n3.75e-1 5\n' >weights
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    ln -s "$BATS_FILE_TMPDIR"/* .
}

# near A B PERCENT
near() {
    jq -en "($1 / $2 - 1 | fabs) * 100 <= $3" || fail "$1 is not within $3% of $2"
}

picked() {
    trace-sample --interval 100k --simpoints points --weights weights "$@"
}

@test "phases are found, and weighted by their lengths" {
    trace-sample --interval 1000 --warmup 0 --export out --json phases >report
    jq -e '.sample.stretches | map(.weight) == [0.5, 0.5] and
        (map(.origin >= 3000 and .origin < 8000) | sort) == [false, true]' report
    assert_equal "$(<out.weights)" $'0.5 0\n0.5 1'
    assert_equal "$(<out.simpoints)" \
        "$(jq -r '.sample.stretches | to_entries[] | "\(.value.origin / 1000) \(.key)"' report)"
    trace-sample --interval 1000 --clusters 1 --json phases | jq -e '.sample.stretches | length == 1'
}

@test "an estimate is the weighted sum of the whole trace's intervals, if all of it is warm-up" {
    for pipeline in cache 'cache | grouper' 'cache | ooo-timer' 'ooo-timer --memory'; do
        echo "$pipeline"
        eval "<hello $pipeline --interval 100k --json" >series
        picked --warmup 1G hello | eval "$pipeline --json" >estimate
        jq -e --slurpfile series series '$series[0].stages[-1] as $whole | .stages[-1] |
            (if .stats.cycles then "cycles" else "l2.bytes_written" end) as $name |
            $whole.intervals.stats[$name] as $of |
            .estimate == {instructions: $whole.stats.instructions, measured: 300000,
                run: 800000, stretches: 3} and
            .stats.instructions == $whole.stats.instructions and
            (.stats[$name] - ($of[2] / 2 + $of[3] / 8 + $of[7] * 3 / 8) / 1e5 *
                $whole.stats.instructions | fabs) <= 0.5' estimate
    done
}

@test "primers stand in for the warm-up of large caches" {
    for model in 'cache' 'ooo-timer --memory' 'ooo-timer --memory --core detailed'; do
        read -ra words <<<"$model"
        picked --warmup 1G routes | "${words[@]}" --json | stat_of l1d.misses >warm
        picked --warmup 0 routes | "${words[@]}" --json | stat_of l1d.misses >primed
        near "$(<primed)" "$(<warm)" 5
    done
    # With one LRU cache that holds everything, only first touches miss, and exactly those.
    big=(cache -m plain --l1d '16M,4,32' --json)
    warm=$(picked --warmup 1G hello | "${big[@]}" | stat_of l1d.misses)
    assert_equal "$(picked --warmup 0 hello | "${big[@]}" | stat_of l1d.misses)" "$warm"
    assert [ "$(picked --warmup 0 hello | trace-cut --drop all | "${big[@]}" |
        stat_of l1d.misses)" -gt "$warm" ]
}

@test "wherever its intervals end, a sample loses no access and gains no cut" {
    cp "$HELLO" prog
    big=(cache -m plain --l1d '16M,4,32' --json)
    # Each skip moves the edges on by one instruction of the program's loops.
    for skip in 1 2 3 4 5; do
        sparc-emu --skip $skip -o moved ./prog >/dev/null
        assert_equal "$(picked --warmup 0 moved | "${big[@]}" | stat_of l1d.misses)" \
            "$(picked --warmup 1G moved | "${big[@]}" | stat_of l1d.misses)"
        cmp <(picked --warmup 1G moved | ooo-timer --memory | trace-dump --fields cycle --count 700k) \
            <(ooo-timer --memory moved | trace-dump --fields cycle --count 700k)
    done
}

@test "by default a tenth of a program gives its CPI" {
    trace-sample routes | cache | grouper --json >estimate
    jq -e '.stages[-1].estimate | .run * 10 <= .instructions' estimate
    near "$(stat_of cpi <estimate)" "$(cache routes | grouper --json | stat_of cpi)" 5
}

@test "every report says what is an estimate and what is a sample" {
    picked -o sample hello
    run -0 grouper --summary <(cache sample)
    assert_equal "$(grep -c '^ESTIMATES' <<<"$output")" 2
    run -0 profile sample
    assert_output --partial 'this is a sample'
    cache sample | trace-cut --level 1 | grouper --json | jq -e '.stages[-1].estimate'
    run -0 --separate-stderr trace-cut --count 1000 -o cut sample
    # shellcheck disable=SC2154 # run sets it
    assert_equal "$stderr" 'trace-cut: part of a sample has no weights, and gives no estimates'
    cache --json cut | jq -e '.stages[-1] | .estimate == null and .stats.instructions == 1000'
}

@test "a sample of threads can be replayed" {
    build_guest linux/regions.c regions -static -pthread -I"$ROOT/include"
    sparc-emu -o threads ./regions
    for seed in 1 2 3; do
        trace-sample --interval 50 --warmup 20 --seed $seed -o sample threads
        run awk -f "$ROOT/test/thread-order.awk" <(trace-dump sample)
        assert_output --regexp '^[0-9]+ threads|never ends'
        ooo-timer --memory --json sample | jq -e '.stages[-1] |
            .stats.instructions == .estimate.instructions'
    done
}

@test "the same seed gives the same bytes, from an archive or a plain file" {
    zstd -dc <hello >plain
    cmp <(trace-sample <hello) <(trace-sample <plain)
    # Not hello, whose intervals are so alike that two seeds often choose the same ones.
    assert_not_equal "$(trace-sample --json routes | jq -c .sample)" \
        "$(trace-sample --seed 1 --json routes | jq -c .sample)"
}

@test "SimPoint's files are read back, compressed or as Windows saves them" {
    trace-sample --interval 10k --export out --json hello | jq -c '[.sample.stretches[].origin]' >own
    # Each line of a .bb file has a whole interval.
    tr -d T <out.bb | awk -F '[ :]+' '{ sum = 0; for (i = 3; i <= NF; i += 2) sum += $i }
        sum != 10000 { exit 1 }'
    gzip out.bb
    trace-sample --interval 10k --bb out.bb.gz --json hello | jq -c '[.sample.stretches[].origin]' |
        diff - own
    sed 's/$/\r/' out.simpoints | iconv -t UTF-16 >saved
    trace-sample --interval 10k --simpoints saved --weights <(tac out.weights) --export again \
        --json hello | jq -c '[.sample.stretches[].origin]' | diff - own
    cmp again.simpoints out.simpoints
    paste again.weights out.weights | awk '($1 - $3) ^ 2 > 1e-24 { exit 1 }'
}

@test "a .bb file may have Valgrind's layout, and very long lines" {
    awk 'BEGIN { for (i = 0; i < 10; i++) { printf "T"
        for (b = 1; b <= 10000; b++) printf ":%d:1   ", b + (i < 3) * 20000; print "" }
        print "\n# Thread 1" }' >long.bb
    trace-sample --interval 1000 --bb long.bb --json phases |
        jq -e '.sample.stretches | map(.weight) == [0.3, 0.7]'
}

# refuses_picks SIMPOINTS WEIGHTS MESSAGE
refuses_picks() {
    printf %b "$1" >p
    printf %b "$2" >w
    run -1 trace-sample --interval 1000 --simpoints p --weights w --export out -o out phases
    assert_output --partial "$3"
    assert_equal "$(echo out*)" 'out*'
}

@test "bad files are refused, by line" {
    refuses_picks '1 0\n10 1' '.5 0\n.5 1' 'p:2: interval 10 is past the end: the trace has 10000'
    refuses_picks '1 0\n1 1' '.5 0\n.5 1' 'p:2: interval 1 is listed twice'
    refuses_picks '1 0\n2 0' '1 0' 'p:2: cluster 0 is listed twice'
    refuses_picks '0.5 0' '1 0' 'p:1: expected an interval'
    refuses_picks '1 0' '0,5 0' 'w:1: expected a weight'
    refuses_picks '1 0' 'nan 0' 'w:1: expected a weight'
    refuses_picks '1 0' '1 1' 'w:1: cluster 1 is not in p'
    refuses_picks '1 0\n2 1' '1 0' 'w: cluster 1 has no weight'
    refuses_picks '1 0' '0 0' 'no point has any weight'
    refuses_picks '' '' 'lists no points'
    run -1 trace-sample --interval 1000 --bb <(printf 'T:1:5\nT:1:') -o out phases
    assert_output --partial ':2: expected T'
    run -1 trace-sample --interval 1000 --bb <(printf 'T:1:5') -o out phases
    assert_output --partial 'give the --interval that it was made with'
}

@test "weights that do not add up to one are scaled, with a warning" {
    run -0 trace-sample --interval 1000 --simpoints <(echo 9 0) --weights <(echo 0.5 0) -o out phases
    assert_output --partial 'add up to 0.5'
    assert_equal "$(cache --json out | stat_of instructions)" 10000
}

@test "what cannot be sampled is refused" {
    run -2 trace-sample -o out <(cat hello)
    assert_output --partial 'needs a file and not a pipe'
    run -1 trace-sample --interval 1G -o out phases
    assert_output --partial 'the trace has 10000 instructions'
    run -1 trace-sample --interval 1 -o out hello
    run -2 trace-sample --bb points -o out hello
    head -c -20 hello >clipped
    run -1 trace-sample -o out clipped
    assert_output --partial truncated
    [[ ! -e out ]]
    picked -o sample hello
    run -1 trace-sample -o out sample
    run -2 grouper --warmup 1 sample
    run -2 cache --interval 1k sample
    run -2 cache --curve sample
}
