#!/usr/bin/env bats
# Replay in numa and smt-merge: what it may drop, what order it keeps, and when it doubts itself.
# shellcheck disable=SC2016 # the quoted dollars are jq's

load helpers

setup_file() {
    export GUEST=$BATS_FILE_TMPDIR/replay
    build_guest replay.c "$GUEST" -static -pthread
}

# replay NAME THREADS SIZE [OPTION]...: leaves numa's report in report.json.
replay() {
    sparc-emu "$GUEST" "${@:1:3}" | numa --nodes "$2" --json "${@:4}" >report.json
}

# holds FILTER [JQ_OPTION]...: of the last stage's statistics.
holds() {
    jq -e "${@:2}" ".stages[-1].stats | $1" report.json >/dev/null ||
        fail "not $1 ${*:2}: $(jq -c '.stages[-1].stats | {cycles, instructions, spinning}' report.json)"
}

notes() {
    jq -r '.stages[-1].notes[]' report.json
}

# agrees PERCENT NAME THREADS SIZE: the replay is that near to feedback, and does not doubt itself.
agrees() {
    local paced
    paced=$(trace-feedback sparc-emu "$GUEST" "${@:2}" -- numa --nodes "$3" --json | stat_of cycles)
    replay "${@:2}"
    holds '(.cycles / $paced - 1 | fabs) * 100 <= $most' --argjson paced "$paced" --argjson most "$1"
    [[ $(notes) != *'use feedback'* ]]
}

@test "a loop that computes is not dropped, although it reads one word and stores nothing" {
    local name
    for name in call cancel; do
        agrees 2 $name 4 10000
        holds '.spinning == 0'
        trace-feedback sparc-emu "$GUEST" $name 4 10000 -- numa --nodes 4 -o paced.trace
        numa --nodes 4 --json paced.trace >report.json
        holds '.spinning == 0'
        sparc-emu "$GUEST" $name 4 2000 | smt-merge --json - >report.json
        holds '.spinning == 0'
    done
}

@test "a loop that advances only in its caller's registers is no spin, with feedback or without" {
    local paced
    paced=$(trace-feedback sparc-emu "$GUEST" windowed 2 300 -- numa --nodes 2 --json | stat_of instructions)
    replay windowed 2 300
    holds '.spinning == 0 and (.instructions - $paced | fabs) < 200' --argjson paced "$paced"
}

@test "a loop that does nothing is dropped, also through a call, and the report says so" {
    agrees 2 spinning 4 20000
    holds '.spinning > 2 * .instructions'
    [[ $(notes) == *'% of the recorded instructions were spin loops'* ]]
    sparc-emu "$GUEST" spinning 4 20000 | smt-merge --json - >report.json
    holds '.spinning > 2 * .instructions'
    jq -e '.stages[0].stats.instructions == (.stages[1].stats | .instructions + .spinning)' report.json
    [[ $(notes) == *'% of the recorded instructions were spin loops'* ]]
}

@test "phases shorter than the quantum overlap, and more work takes more cycles" {
    local size last=0
    for size in 1200 2500 5000; do
        agrees 10 barrier 8 $size
        holds '.cycles > $last' --argjson last "$last"
        last=$(stat_of cycles <report.json)
    done
}

@test "threads reach a pthread barrier in any order, but none leaves before the last has come" {
    agrees 10 even 16 1500
    build_guest replay.c stripped -static -pthread -s
    GUEST=./stripped agrees 10 even 16 1500
    agrees 10 rotating 8 15000
    local together
    together=$(stat_of cycles <report.json)
    replay single 1 15000
    holds '.cycles < $together' --argjson together "$together"
}

@test "critical sections that share no data reorder, but still exclude each other" {
    agrees 10 independent 4 200
    replay single 1 3000
    local alone
    alone=$(stat_of cycles <report.json)
    replay single 1 0
    alone=$((alone - $(stat_of cycles <report.json)))
    replay exclusive 4 3000
    holds '.cycles > 4 * $alone' --argjson alone $alone
}

@test "a thread waits for work that had already finished in the recording" {
    local alone name
    replay single 1 5000
    alone=$(stat_of cycles <report.json)
    for name in 'plain 2' 'framed 2' 'guarded 2' 'joined 1' 'reaped 1'; do
        # shellcheck disable=SC2086 # a name and a number of threads
        replay $name 5000 --nodes 2
        holds '.cycles > 1.8 * $alone' --argjson alone "$alone" --arg name "$name"
    done
}

@test "a replay that depends on timing says to use feedback, and why" {
    replay atomics 4 300
    [[ $(notes) == *'cannot be trusted'*'use feedback'* ]]
    replay tasks 4 100
    [[ $(notes) == *"only to keep the recording's order; use feedback"* ]]
    replay counting 4 20000
    holds '.spinning == 0'
    [[ $(notes) == *'ran as often as recorded; use feedback'* ]]
    replay even 4 50
    [[ $(notes) == *'threads slept once in'*'use feedback'* ]]
    replay sleeping 2 100
    [[ $(notes) == *'2 sleeps ended by a timer'*'use feedback'* ]]
    replay piped 1 0
    [[ $(notes) == *'pipe or shared memory'*'use feedback'* ]]
}

@test "a loop that works until it is told to stop is polling, however long its rounds are" {
    replay stopped 4 20000
    holds '."replay.polling" > 0.6 * .instructions'
    [[ $(notes) == *'ran as often as recorded; use feedback'* ]]
    agrees 10 phased 4 500
    holds '."replay.polling" == 0'
}

@test "threads that would spin while they share a node get a note, and those that sleep do not" {
    replay uneven 4 20000 --nodes 2
    holds '."replay.polling" == 0 and ."replay.shared_spins" >= 100000'
    [[ $(notes) == *'threads that share a node'*'use feedback'* ]]
    replay uneven 4 20000
    holds '."replay.shared_spins" == 0'
    replay phased 4 500 --nodes 2
    holds '."replay.shared_spins" == 0'
}

@test "smt-merge doubts the same replays, and a spin whose values it cannot drop" {
    sparc-emu "$GUEST" tasks 4 40 | smt-merge --json - >report.json
    [[ $(notes) == *"only to keep the recording's order; use feedback"* ]]
    sparc-emu --values "$GUEST" spinning 2 10000 | smt-merge --json - >report.json
    holds '.spinning == 0 and ."checker.errors" == 0'
    [[ $(notes) == *'ran as often as recorded; use feedback'* ]]
}

@test "nodes that the guest did not see and did not use get a note" {
    replay single 1 10 --nodes 4
    [[ $(notes) == *'saw 1 processor and used 1 of the 4 nodes'*'--cpus 4'* ]]
    replay single 4 1000
    [[ $(notes) != *--cpus* ]]
    sparc-emu --cpus 4 "$GUEST" single 1 10 | numa --nodes 4 --json >report.json
    [[ $(notes) != *--cpus* ]]
}

@test "random sharing programs lose no instruction, and speed up by no more than their threads" {
    local seed threads core one cores=(fast simple grouper)
    for seed in 1 2 3 4 5 6; do
        threads=$((2 + seed % 4)) core=${cores[seed % 3]}
        sparc-emu -o mixture.trace "$GUEST" mixture $threads $seed
        one=$(numa --nodes 1 --core "$core" --json mixture.trace | stat_of cycles)
        numa --nodes 8 --core "$core" --json -o timed.trace mixture.trace >report.json
        jq -e '.stages[0].stats.instructions == (.stages[1].stats | .instructions + .spinning)' report.json
        holds '.spinning > 0 and .cycles < $one and .cycles * $threads >= $one' \
            --argjson one "$one" --argjson threads $threads
        # Only waiting is dropped, so every call of the working loop must still be there.
        assert_equal "$(profile --format tsv timed.trace 2>/dev/null | awk '$1 == "term" { print $3 }')" \
            "$(profile --format tsv mixture.trace | awk '$1 == "term" { print $3; n++ } END { if (!n) print "none" }')"
    done
}

@test "threads that poll under a mutex do not keep it from another for ever" {
    local threads
    for threads in 2 3 8; do
        sparc-emu --count 5M --stop --json "$GUEST" crowded $threads 20 | jq -e '.guest.exit_status == 0'
    done
}

@test "the schedule is the same with every engine, and without tracing" {
    local engine
    for engine in direct plain; do
        sparc-emu --engine $engine -o $engine.trace "$GUEST" mixture 4 1
    done
    cmp direct.trace plain.trace
    assert_equal "$(sparc-emu --no-trace --json "$GUEST" mixture 4 1 | stat_of instructions)" \
        "$(trace-info --json direct.trace | stat_of instructions)"
}
