#!/usr/bin/env bats
# sparc-emu --values, and the detailed core that executes such a trace and checks itself against it.
load helpers

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    build_guest speculation.c speculation -static
    for name in aliasing apart partial constant reconverging; do
        sparc-emu --values --from main -o $name ./speculation $name
    done
    sparc-emu --values --count 60k --stop -o start "$HELLO"
}

# detailed TRACE [KEY=VALUE]...: leaves its report in ./report.
detailed() {
    local trace=$1 settings=("${@:2}")
    [[ -e $trace ]] || trace=$BATS_FILE_TMPDIR/$trace
    ooo-timer --core detailed --memory --json "${settings[@]/#/--set=}" "$trace" >report
}

got() {
    stat_of "$1" <report
}

# holds CONDITION: on the timer's statistics, in jq.
holds() {
    jq -e ".stages[-1].stats | $1" report >/dev/null || fail "not so: $1: $(jq -c '.stages[-1].stats' report)"
}

checks_out() {
    detailed "$@"
    holds '."checker.errors" + ."checker.unknown_loads" + ."checker.racy_loads" == 0 and ."checker.checked" >= .instructions'
    assert_equal "$(got instructions)" "$(jq '.stages[0].stats.instructions' report)"
}

@test "values change nothing else in a trace, and pass through other filters" {
    sparc-emu --count 60k --stop -o bare "$HELLO"
    cmp <(trace-dump --fields pc,word,addr bare) <(trace-dump --fields pc,word,addr "$BATS_FILE_TMPDIR/start")
    cache "$BATS_FILE_TMPDIR/start" | grouper | ooo-timer -m mase -o passed
    checks_out passed
    run -2 sparc-emu --values --no-trace "$HELLO"
}

@test "without values it is timing only, says so, and takes the cycles of no wrong paths" {
    sparc-emu --count 60k --stop -o bare "$HELLO"
    detailed bare
    assert_regex "$(jq '.stages[-1].notes' report)" 'timing only'
    holds '."checker.errors" == null and .squashed == 0'
    cycles=$(got cycles)
    checks_out start speculation.wrong_paths=off
    assert_equal "$(got cycles)" "$cycles"
}

@test "every instruction and trap checks out, in both word sizes" {
    for bits in 64 32; do
        for kind in all traps; do
            "$ROOT/build/test/sparc_sequences" $bits $kind "${SEED:-1}" "${SEQUENCES:-150}" expected >sequences.s
            build_guest sequences.S guest -m$bits -mcpu=ultrasparc3 -fno-pie -no-pie -static -nostdlib -g0 \
                "-DSEQUENCES=\"$PWD/sequences.s\"" -Wl,--section-start=.code=0x500000,--section-start=.state=0x800000
            sparc-emu --values -o trace ./guest | cmp - expected
            checks_out trace
            checks_out trace core.disambiguation=perfect
            checks_out trace core.disambiguation=blind speculation.value_prediction=last-value
        done
    done
}

@test "so do files, mappings, signals, contexts, threads and processes" {
    while read -r bits name cases; do
        build_guest "linux/$name.c" guest "-m$bits" -D_GNU_SOURCE -fopenmp -fexceptions -g0 -lm
        # shellcheck disable=SC2086 # the cases are words
        run -0 sparc-emu --values -o trace ./guest $cases
        checks_out trace core.disambiguation=store-sets
    done <<'END'
64 files data pipes mappings generated_code discarding
32 files data mappings
64 signals masks memory_faults traps long_jump contexts
32 signals interruptions long_jump contexts
64 threads conditions signal_thread
32 processes forking piping sharing
END
}

@test "so do window traps, and a trace that starts late or has gaps" {
    sparc-emu --values --skip 500k --count 150k --stop -o late "$ROOT/build/examples/workloads/recursion/maze" 1
    checks_out late
    holds '."cycles.trap" > 0'
    build_guest linux/regions.c regions -static -I"$ROOT/include" -pthread
    sparc-emu --values --regions -o gaps ./regions
    checks_out gaps
}

@test "so does any machine, however small" {
    for policy in conservative perfect blind store-sets; do
        for guess in off last-value perfect; do
            checks_out start core.disambiguation=$policy speculation.value_prediction=$guess
        done
        checks_out start core.disambiguation=$policy core.{rob=3,store_queue=1,branches=1} l1d.mshrs=1
    done
    for predictor in static last-outcome bimodal tournament tage; do
        checks_out start branch.predictor=$predictor core.{rob=512,width=8,issue_queue=20,consistency=tso}
    done
}

@test "the checker catches every injected fault at once, and the run ends right" {
    for seed in 1 2 3; do
        detailed start checker.{fault_interval=$((seed ** 4)),fault_seed=$seed,printed=0} core.disambiguation=blind
        holds '."checker.faults" > 300 and ."checker.faults_caught" == ."checker.faults"'
        holds '."checker.errors" == ."checker.faults" and .instructions == 60000'
    done
    run -0 detailed start checker.fault_interval=100 checker.printed=3
    assert_equal ${#lines[@]} 4
    assert_line --index 0 --regexp '^ooo-timer: checker: cycle [0-9]+, pc 0x[0-9a-f]+, [a-z]+.*: .* is .* and should be '
}

@test "blind speculation gains where loads are apart, and store sets learn where they are not" {
    checks_out aliasing core.disambiguation=blind
    holds '.order_violations >= 2000'
    blind=$(got cycles)
    checks_out aliasing core.disambiguation=store-sets
    holds ".order_violations < 50 and .cycles < $blind"
    for policy in conservative perfect; do
        checks_out aliasing core.disambiguation=$policy
        holds '.order_violations == 0'
    done
    checks_out apart core.disambiguation=conservative core.rob=16
    conservative=$(got cycles)
    checks_out apart core.disambiguation=blind core.rob=16
    holds ".order_violations < 50 and .cycles < $conservative"
}

@test "without partial forwarding the checker repairs the stale loads" {
    checks_out partial
    detailed partial speculation.partial_forwarding=off checker.printed=0
    holds '."checker.errors" > 1950 and ."checker.errors" < 2050'
}

@test "value prediction shortens a chain, and recovers when the value changes" {
    checks_out constant op.divide.interval=1
    plain=$(got cycles)
    checks_out constant op.divide.interval=1 speculation.value_prediction=last-value
    holds ".value_predictions > 2000 and .value_mispredictions >= 3 and .cycles < $plain / 2"
    checks_out constant op.divide.interval=1 speculation.value_prediction=perfect
    holds ".value_mispredictions == 0 and .cycles < $plain / 2"
}

@test "wrong paths load lines that the right path then finds" {
    checks_out reconverging speculation.wrong_paths=off
    holds '."wrong_path.fetched" == 0 and .mispredictions > 800'
    cycles=$(got cycles) mispredictions=$(got mispredictions)
    checks_out reconverging
    holds ".\"wrong_path.loads\" > 800 and .cycles < $cycles * 0.9 and .mispredictions - $mispredictions < 20"
}

# picture FORMAT: 300 instructions of the loop with random branches.
picture() {
    ooo-timer --core detailed --picture "$1" --picture-skip 5000 --picture-count 300 "${@:2}" \
        "$BATS_FILE_TMPDIR/reconverging"
}

@test "each picture retires the chosen instructions in the cycles that the stream gives" {
    picture o3pipeview -o timed >o3
    trace-dump --fields pc,cycle timed | sed -n 5001,5300p >expected
    awk -F: '$2 == "fetch" { pc = $4; sub(/0x0*/, "0x", pc); skip = /annulled/ }
        $2 == "retire" && $3 && !skip { print pc "\t" $3 / 1000 }' o3 | diff expected -
    picture kanata >log
    assert_equal "$(head -n 1 log)" $'Kanata\t0004'
    awk -F'\t' '$1 == "C=" { now = $2 } $1 == "C" { now += $2 }
        $1 == "L" && !/annulled/ { pc[$2] = "0x" substr($4, 1, index($4, ":") - 1) }
        $1 == "R" && !$4 && $2 in pc { print pc[$2] "\t" now }' log | diff expected -
    assert_equal "$(grep -c ^I log)" "$(grep -c ^R log)"
    assert_equal "$(grep -c '^R.*1$' log)" "$(grep -c ':retire:0:' o3)"
    run -0 picture text
    assert_line --regexp 'udivx .*\|.*f\.\.d.*i=+'
    assert_line --regexp '\|.*f.*x *\|'
}

@test "a picture that cannot be drawn is refused" {
    run -2 picture text --core fast
    run -2 picture text --json
    run -2 ooo-timer --core detailed --picture-count 5 "$BATS_FILE_TMPDIR/start"
    run -1 picture text --picture-skip 1G
    assert_output --partial 'leaves nothing to draw'
}
