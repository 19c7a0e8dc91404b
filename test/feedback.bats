#!/usr/bin/env bats
# Feedback between sparc-emu and the timers, and the parallel examples.
load helpers

PARALLEL=$ROOT/build/examples/parallel

setup_file() {
    build_guest feedback.c "$BATS_FILE_TMPDIR/guest" -static
    build_guest waiting.c "$BATS_FILE_TMPDIR/waiting" -static
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    cp "$BATS_FILE_TMPDIR"/{guest,waiting} .
    mkfifo fifo other
}

# paced ARG...: runs sparc-emu under $TIMER, or grouper, into the file `trace`.
paced() {
    timeout 60 trace-feedback sparc-emu "$@" -- "${TIMER:-grouper}" -o trace
}

on_one_core() {
    taskset -c "$(taskset -cp $$ | grep -o '[0-9]*$')" "$@"
}

# within VALUE LEAST MOST
within() {
    (($1 >= $2 && $1 <= $3)) || fail "$1 is not from $2 to $3"
}

# growth STATISTIC QUANTUM NAME THREADS [OPTION]...: what numa counts for the second 20 rounds.
growth() {
    local rounds counts=()
    for rounds in 20 40; do
        counts+=("$(timeout 60 trace-feedback sparc-emu --quantum "$2" ./waiting "$3" "$4" $rounds -- \
            numa --nodes "$4" --json "${@:5}" | stat_of "$1")")
    done
    echo $((counts[1] - counts[0]))
}

# shell COMMAND: a pipeline that must not hang. Its status is that of the last stage to fail.
shell() {
    timeout 30 bash -o pipefail -c "$1"
}

@test "the parallel examples are right on any number of threads, also under QEMU and with feedback" {
    for example in 'fft 4' 'lu 40' 'radix 3000' 'particles 1000' 'solver 9' 'queue 30'; do
        read -r name size <<<"$example"
        for threads in 1 3 20; do
            run -0 sparc-emu --no-trace "$PARALLEL/$name" $threads "$size"
            assert_line "$name: correct"
        done
        run -0 timeout 60 qemu-sparc64 "$PARALLEL/$name" 2 "$size"
        assert_line "$name: correct"
        run -0 paced "$PARALLEL/$name" 6 "$size"
        assert_line "$name: correct"
        run -2 sparc-emu --no-trace "$PARALLEL/$name" 0
        assert_output --partial 'usage:'
    done
}

@test "a program times itself: %tick counts the timer's cycles, and the clocks follow clock.mhz" {
    run -0 paced ./guest clock 1000
    read -r ticks wall own <<<"$output"
    local cycles
    cycles=$(trace-info --json trace | stat_of cycles)
    within $((wall * 9 / 10 - ticks)) 0 200
    within $((own * 9 / 10 - ticks)) 0 200
    run -0 paced ./guest clock 9000
    read -r more _ <<<"$output"
    within $((more - ticks - ($(trace-info --json trace | stat_of cycles) - cycles))) -1000 1000

    run -0 trace-feedback sparc-emu ./guest clock 1000 -- \
        ooo-timer --set op.divide.latency=50 --set clock.mhz=100 -o trace
    read -r ticks wall _ <<<"$output"
    within "$ticks" 49900 50100
    within "$wall" 500000 502000
}

@test "sleep takes simulated time, and no processor time" {
    for TIMER in grouper ooo-timer numa; do
        run -0 paced ./guest sleep
        assert_output '10000 0'
    done
}

@test "simulated time decides who gets there first" {
    run -0 sparc-emu --no-trace ./guest race
    assert_output divider
    run -0 paced ./guest race 1000
    assert_output adder
    run -0 paced ./guest race 10
    assert_output divider
}

@test "a spinning thread sleeps until the cycle of the store" {
    run -0 paced ./guest clock 5000
    read -r ticks _ <<<"$output"
    run -0 paced ./guest spin 5000
    within "$output" $((ticks - 1000)) $((ticks + 1000))
    within "$(trace-info --json trace | stat_of instructions)" 20000 40000
}

@test "a poll that counts is at most a sixteenth late" {
    run -0 paced --quantum 1 ./guest polls 300
    local exact=$output
    within "$exact" 3000 10000
    run -0 paced ./guest polls 300
    within "$output" "$exact" $((exact * 17 / 16 + 1))
}

@test "a work queue is split by the threads' speeds, and without feedback by their instructions" {
    run -0 paced "$PARALLEL/queue" 2 200
    read -r fast fast_time slow slow_time <<<"$(awk '/^thread/ { printf "%d %d ", $4, $6 }' <<<"$output")"
    within $((slow_time * 10 / fast_time)) 35 55
    within $((fast * fast_time * 100 / (slow * slow_time))) 97 103
    run -0 sparc-emu --no-trace "$PARALLEL/queue" 2 200
    within "$(awk '/divides/ { print $4 }' <<<"$output")" 100 140
}

@test "spin locks exclude, threads may be ended while paused, and processes may share a flag" {
    for TIMER in grouper ooo-timer numa; do
        for case in locks abandon; do
            run -0 paced ./guest $case
            assert_output 200
        done
        run -0 paced ./guest shared
        assert_output seen
    done
}

@test "threads that all spin for ever are a deadlock" {
    run -1 paced ./guest stuck
    assert_line --regexp 'deadlock: thread 1 spins on flag 0x[0-9a-f]+ in flag\+0x0 at pc .* in spinner'
}

@test "signals, futexes and processes work as they do without feedback" {
    for cases in 'signals masks interruptions timers transparency memory_faults' \
        'threads conditions spinning signal_thread openmp cancelling special_locks' \
        'processes forking piping sharing job_control child_signal'; do
        read -ra words <<<"$cases"
        build_guest "linux/${words[0]}.c" checks -D_GNU_SOURCE -fopenmp -fexceptions -g0 -lm
        for TIMER in grouper ooo-timer numa; do
            run -0 paced ./checks "${words[@]:1}"
            assert_output passed
        done
    done
}

@test "every engine gives the same trace, run after run and on one host core" {
    for program in "$PARALLEL/lu 5 64" "$PARALLEL/particles 3 1000" './guest locks'; do
        read -ra words <<<"$program"
        paced "${words[@]}"
        mv trace first
        for engine in threaded plain eager; do
            paced --engine $engine "${words[@]}"
            cmp first trace
        done
        on_one_core trace-feedback sparc-emu "${words[@]}" -- grouper -o trace
        cmp first trace
    done
}

@test "numa repeats exactly, also on one host core, and is within 2% of quantum 1" {
    local command=(sparc-emu "$PARALLEL/solver" 4 16 -- numa --nodes 4) exact
    trace-feedback "${command[@]}" -o first
    trace-feedback "${command[@]}" -o second
    cmp first second
    on_one_core trace-feedback "${command[@]}" -o second
    cmp first second
    exact=$(trace-feedback sparc-emu --quantum 1 "${command[@]:1}" --json | stat_of cycles)
    within "$(trace-info --json first | stat_of cycles)" $((exact * 98 / 100)) $((exact * 102 / 100))
}

# On two nodes a miss to the other's cache takes about 208 cycles, and a directory's access 60.
@test "a spinner sees a store only after its invalidation and a miss, at any quantum and on any core" {
    for core in fast detailed simple; do
        local exact
        exact=$(growth cycles 1 relay 2 --core $core)
        within $((exact / 40)) $((208 + 60)) $((2 * 208))
        within "$(growth cycles 10k relay 2 --core $core)" $((exact * 99 / 100)) $((exact * 101 / 100))
    done
}

@test "a flag is seen after the stores before it, which under TSO miss one by one" {
    for quantum in 1 10k; do
        within $(($(growth cycles $quantum message 2 --set core.consistency=tso) / 40)) \
            $((8 * 208)) $((10 * 262))
    done
    local exact
    exact=$(growth cycles 1 message 2)
    within "$(growth cycles 10k message 2)" $((exact * 99 / 100)) $((exact * 101 / 100))
}

@test "a ticket lock is found although a thread that runs ahead releases it before any can spin" {
    local exact
    exact=$(growth cycles 1 ticket 4)
    within "$(growth cycles 10k ticket 4)" $((exact * 99 / 100)) $((exact * 101 / 100))
}

# A turn is 400 dependent divides of 12 cycles each, and no two turns can overlap.
TURN_CYCLES=4800

@test "turns do not overlap, whatever a thread does while it waits for its own" {
    for case in yielding sleeping delaying counting working; do
        within $(($(growth cycles 10k $case 2) / 40)) $TURN_CYCLES $((TURN_CYCLES + 1500))
    done
}

@test "a yield ends a time slice, with feedback, in a replay and on an SMT chip" {
    local least=$((8 * TURN_CYCLES)) most=$((8 * TURN_CYCLES + 40000))
    within "$(trace-feedback sparc-emu ./waiting yielding 2 4 -- numa --nodes 1 --json |
        stat_of cycles)" $least $most
    sparc-emu -o trace ./waiting yielding 2 4
    within "$(numa --nodes 1 --json trace | stat_of cycles)" $least $most
    # Neither thread waits for the other here, so only the yields make them switch.
    sparc-emu -o trace ./waiting polite 2 50
    within "$(numa --nodes 1 --json trace | stat_of thread_switches)" 90 110
    within "$(smt-merge --set smt.contexts=1 --json trace | stat_of thread_switches)" 90 110
}

@test "a loop that only yields is put to sleep" {
    within "$(growth instructions 10k yielding 2)" $((40 * 400 * 3)) $((40 * 400 * 6))
}

@test "data races are counted and noted, and a program without any has no note" {
    trace-feedback sparc-emu ./waiting racing 2 200 -- numa --json >report
    within "$(stat_of races <report)" 1 800
    assert_regex "$(jq '.stages[0].notes' report)" 'raced.*--quantum 1'
    for case in ticket spinlock condition pipeline yielding; do
        trace-feedback sparc-emu ./waiting $case 4 10 -- numa --json >report
        assert_equal "$case $(jq -c '.stages[0] | [.stats.races, .notes[]?]' report)" "$case [0]"
    done
}

@test "a sleeping spinner misses once for each store beside its flag" {
    for quantum in 1 10k; do
        assert_equal "$(growth misses.false_sharing $quantum neighbour 2)" 20
    done
}

@test "atomics that contend for a lock that is never released are a deadlock" {
    for TIMER in grouper numa; do
        run -1 paced ./waiting hoard 4 1
        assert_line --regexp 'deadlock: thread [0-3] spins on flag .* in hoard'
    done
}

@test "the stream can pass through filters, be archived, and be replayed" {
    run -0 shell "sparc-emu --feedback fifo $PARALLEL/solver 4 12 | tee plain | cache |
        grouper --feedback fifo --json >report"
    run -0 awk -f "$ROOT/test/thread-order.awk" <(trace-dump plain)
    assert_output --regexp '^4 threads, [1-9][0-9]* wakings$'
    assert_equal "$(cache plain | grouper --json | stat_of cycles)" "$(stat_of cycles <report)"
}

@test "values and a choice of what to trace go with feedback" {
    run -0 trace-feedback sparc-emu --values ./guest locks -- ooo-timer --core detailed -o trace
    assert_equal "$(trace-info --json trace | stat_of checker.errors)" 0
    for choice in --regions '--skip 30k --count 50k' '--from work --count 20k' '--skip 99M'; do
        read -ra words <<<"$choice"
        run -0 paced "${words[@]}" "$PARALLEL/solver" 4 12
        assert_line 'solver: correct'
    done
    paced --skip 30k --count 50k --stop "$PARALLEL/solver" 4 12
    assert_equal "$(trace-info --json trace | stat_of instructions)" 50000
}

@test "either end may start first" {
    run -0 shell '(sleep 0.3; sparc-emu --feedback fifo ./guest locks) | grouper --feedback fifo -o first'
    run -0 shell 'sparc-emu --feedback fifo ./guest locks | (sleep 1.2; grouper --feedback fifo -o second)'
    cmp first second
}

@test "the wrong FIFO, a missing one or a regular file ends both" {
    run -1 shell 'sparc-emu --feedback fifo ./guest locks | grouper --feedback other -s'
    assert_line --partial 'grouper: --feedback other: no emulator is reading it'
    assert_line --partial "sparc-emu: --feedback fifo: the stream's reader ended"
    echo kept >file
    for ends in 'file fifo' 'fifo file' 'none fifo' 'fifo none'; do
        run -1 shell "sparc-emu --feedback ${ends% *} ./guest locks | grouper --feedback ${ends#* } -s"
        assert_line --regexp '(file: not a FIFO|none: No such file).*mkfifo'
        assert_equal "${#lines[@]}" 2
    done
    assert_equal "$(<file)" kept
}

@test "a timer refuses a stream that no emulator is waiting on" {
    run shell 'sparc-emu ./guest locks | grouper --feedback fifo -s'
    assert_line --partial 'grouper: --feedback: the stream was made without feedback'
    shell 'sparc-emu --feedback fifo ./guest locks | tee plain | grouper --feedback fifo -o trace'
    run -1 grouper --feedback fifo -s trace
    assert_output --partial 'to replay an archive, omit it'
    run -1 shell 'cat plain | grouper --feedback fifo -s'
    assert_output --partial 'no emulator is reading it'
    run -1 shell 'sparc-emu --feedback fifo ./guest locks | ooo-timer | grouper --feedback fifo -s'
    assert_line --partial 'through ooo-timer, which cannot stand between the two ends'
}

@test "the emulator gives up on a timer that never comes" {
    run -1 shell 'sparc-emu --feedback fifo ./guest locks | cache -s'
    assert_line --regexp 'sparc-emu: --feedback fifo: no timer has opened it in 1[01] seconds'
    run -1 shell 'sparc-emu --feedback fifo ./guest locks | true'
    assert_output --partial "sparc-emu: --feedback fifo: the stream's reader ended"
    run -1 shell 'sparc-emu --feedback fifo ./guest locks >file'
    assert_output --partial 'must go into a pipe'
    run -2 sparc-emu --feedback fifo -o file ./guest locks
}

@test "the emulator refuses what is not feedback" {
    run -1 shell 'sparc-emu --feedback fifo ./guest locks |
        { head -c 1 >/dev/null; echo this is not a greeting >fifo; cat >/dev/null; }'
    assert_output --partial "not a timer's feedback"
    run -1 shell 'sparc-emu --feedback fifo ./guest locks |
        { head -c 1 >/dev/null; printf "HELO\1\0\0\0other id" >fifo; cat >/dev/null; }'
    assert_output --partial "another run's stream"
}

# A timer made from the manual alone, which lets a thread go that does not exist.
faulty_timer() {
    local token bytes
    token=$(dd bs=4096 count=1 status=none | grep -ao '"token":[0-9]*' | cut -d: -f2)
    bytes=$(printf '\\x%02x' $((token & 255)) $((token >> 8 & 255)) $((token >> 16 & 255)) $((token >> 24)))
    printf 'HELO\1\0\0\0%b\0\0\0\0GOON\7\0\0\0\0\0\0\0\0\0\0\0' "$bytes" >fifo
    cat >/dev/null
}

@test "the emulator refuses to let a thread go that is not paused" {
    export -f faulty_timer
    run -1 shell 'sparc-emu --feedback fifo ./guest locks | faulty_timer'
    assert_output --partial 'the timer let thread 7 go, which is not paused'
}

# Starts an endless run through a filter, and sets PIDS to its three stages.
start_endless() {
    mkfifo early late
    : >log
    sparc-emu --feedback fifo ./guest endless >early 2>>log 3>&- &
    PIDS=($!)
    cache <early >late 2>>log 3>&- &
    PIDS+=($!)
    grouper --feedback fifo -s <late 2>>log 3>&- &
    PIDS+=($!)
    timeout 20 sh -c 'until grep -q running log; do sleep 0.05; done'
    rm early late
}

@test "when any stage dies, both ends stop and say why" {
    for victim in 0 1 2; do
        start_endless
        kill -KILL "${PIDS[victim]}"
        for pid in "${PIDS[@]}"; do
            timeout 20 tail --pid "$pid" -s 0.05 -f /dev/null
        done
        ((victim == 0)) || grep 'sparc-emu: --feedback fifo: the timer ended before the guest did' log
        ((victim == 2)) || grep 'grouper: .*truncated' log
    done
}

@test "a second run on a FIFO is refused, and does not disturb the first" {
    start_endless
    run shell 'sparc-emu --feedback fifo ./guest locks | grouper --feedback fifo -s'
    local first=$output
    run shell 'sparc-emu --feedback other ./guest locks | grouper --feedback fifo -s'
    kill "${PIDS[0]}"
    assert_line --partial 'another timer is using it'
    assert_regex "$first" 'another emulator is using it'
    run -1 grep sparc-emu log
}

@test "trace-feedback reports failures, passes signals on, and leaves nothing behind" {
    mkdir 'temporary files'
    export TMPDIR="$PWD/temporary files"
    run -0 trace-feedback sparc-emu ./guest locks -- cache -- grouper --summary
    assert_output --partial l1d.misses
    run -2 trace-feedback sparc-emu ./guest locks
    run -2 trace-feedback sparc-emu ./guest locks -- -- grouper
    run -1 trace-feedback sparc-emu ./guest locks -- no-such-timer
    assert_line --partial 'trace-feedback: cannot run no-such-timer'
    run -2 timeout 5 trace-feedback sparc-emu ./guest locks -- cache -- grouper --no-such-option
    run timeout --foreground 0.3 trace-feedback sparc-emu ./guest endless -- grouper -s
    assert_failure 124
    rmdir "$TMPDIR"
}
