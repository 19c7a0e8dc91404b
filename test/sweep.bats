#!/usr/bin/env bats
# trace-sweep on one machine.
load helpers
load sweep

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    prepare_sweep
    cp "${TRACES[0]}" a.trace
    running=
}

@test "each row is what its pipeline gives alone, in a fixed order" {
    sparc-emu -o hello.trace "$HELLO"
    local expected=trace,l1d.size,core,cycles,l1d.misses trace size core
    for trace in hello.trace a.trace; do
        for size in 4096 65536; do
            for core in fast simple; do
                cache -m mase --set l1d.size=$size $trace | ooo-timer --core $core --json >one
                expected+=$'\n'$trace,$size,$core,$(stat_of cycles <one),$(stat_of l1d.misses <one)
            done
        done
    done
    trace-sweep --vary l1d.size=4k,64k --vary core=fast,simple --stats cycles,l1d.misses \
        'cache -m mase --set l1d.size=1k | ooo-timer --core {core}' hello.trace a.trace >table
    assert_equal "$(cut -d , -f 1-5 table)" "$expected"
    assert_equal "$(ls sweep-results/*/ 2>/dev/null)" ""
}

@test "a key reaches a stage that names its own machine, and two timers do not mix" {
    cache a.trace >cached.trace
    trace-sweep --json --vary core.rob=8 'grouper | ooo-timer -m mase' cached.trace >table
    assert_equal "$(jq '.stages[-1].config["core.rob"]' sweep-results/*.json)" 8
    jq -e '.points[0].stats | (has("l1d.misses") | not) and
        .cycles == ([to_entries[] | select(.key | startswith("cycles.")).value] | add)' table
}

@test "a profile at the end leaves the timer's figures, and an interleaving takes no key" {
    trace-sweep --json --vary numa.nodes=2 \
        'smt-merge --interleave 100 {trace} {trace} | numa -m rsim | profile' a.trace >table
    smt-merge --interleave 100 a.trace a.trace | numa -m rsim --nodes 2 --json >one
    assert_equal "$(jq -c '.points[0].stats | [.cycles, .cpi, .["cycles.busy"]]' table)" \
        "$(jq -c '.stages[-1].stats | [.cycles, .cpi, .["cycles.busy"]]' one)"
}

@test "a failed point has its error, and the rest go on" {
    head -c 2000 a.trace >short.trace
    run -1 --separate-stderr trace-sweep --vary l1d.size=100,8k --stats instructions \
        'cache | grouper' a.trace short.trace
    assert_line --index 1 --regexp '^a.trace,100,,"cache: l1d.size = 100 '
    assert_line --index 2 --regexp '^a.trace,8192,[0-9]+,,'
    assert_line --index 4 --regexp '^short.trace,8192,,"cache: .*truncated'
    [[ ${stderr-} == *'<short.trace | grouper'*'3 of 4 points failed'* ]]
}

@test "hostile names stay text in commands and in the CSV, and each command repeats its point" {
    cp a.trace ./-x.trace
    cp a.trace $'line\nbreak\xff'
    trace-sweep --stats instructions --vary '@v=+1,a\,b,-3' -- './gate {@v} | cache' \
        "${TRACES[@]}" -x.trace $'line\nbreak\xff' >table
    run -0 sed -E 's/,[0-9]{5},,.*//' table
    assert_line --index 0 "trace,\"'@v\",instructions,error,notes"
    assert_line --index 1 "\"'=1+1.trace\",\"'+1\""
    # shellcheck disable=SC2016 # it is text
    assert_line --index 5 '"a ""b'\'' $(touch ran) `touch ran`,{};%j.trace","a,b"'
    assert_line --index 9 "\"'-x.trace\",-3"
    assert_line --index 12 'line\x0abreak\xff,-3'

    trace-sweep --json 'cache {trace}' "${TRACES[@]}" >table
    trace-sweep --json cache "${TRACES[@]}" >>table
    jq -r '.points[].command' table | bash | jq '.stages[-1].stats.instructions' >again
    assert_equal "$(<again)" "$(jq '.points[].stats.instructions' table)"
    [[ -s again && ! -e ran ]]
}

# runs_again N TRACE: the sweep has to run N points.
runs_again() {
    : >runs
    trace-sweep --vary l1d.ways=1,2 './gate 1 | cache -m my.machine' "$2" >/dev/null
    assert_equal "$(wc -l <runs)" "$1"
}

@test "results are keyed by the content of the trace, the machine and the programs" {
    cache --show-config >my.machine
    runs_again 2 a.trace
    mv a.trace b.trace
    touch b.trace
    runs_again 0 b.trace
    cp "${TRACES[1]}" b.trace
    runs_again 2 b.trace
    cache --set l1d.size=8k --show-config >my.machine
    runs_again 2 b.trace
    rm -r sweep-results
    runs_again 2 b.trace
    truncate --size 100 "$(find sweep-results -type f -print -quit)"
    runs_again 1 b.trace
    echo '# a new version' >>gate
    runs_again 2 b.trace
}

@test "a trace that changes under a sweep gives no result" {
    # shellcheck disable=SC2016 # the script's own argument
    printf '#!/bin/sh\n[ "$1" ] || { cat; echo >>a.trace; }\n' >meddle
    chmod +x meddle
    run -1 trace-sweep './meddle | cache' a.trace
    assert_output --partial 'a.trace changed during the sweep'
    assert_equal "$(ls sweep-results)" ""
}

@test "a sweep that is killed half-way, or interrupted, resumes to the same table" {
    run -1 "${SWEEP[@]}" -o whole.csv
    start_and_hold
    # shellcheck disable=SC2046 # lists of process ids
    kill -KILL "$running" $(<"/proc/$running/task/$running/children") $(<held)
    wait "$running" || true
    resumes_to whole.csv

    rm -r "$RESULTS" held table.csv
    start_and_hold
    kill -TERM "$running"
    wait "$running" || assert_equal $? 143
    grep 'the same command resumes' errors
    await held_are_gone
    resumes_to whole.csv
}

@test "programs can be swept, and a guest that failed is named" {
    cp "$ROOT/build/examples/threads" .
    run -0 trace-sweep --vary n=1,0 --stats instructions 'sparc-emu {trace} {n} 1 | cache' ./threads
    assert_line --index 1 --regexp '^./threads,1,[0-9]+,,$'
    assert_line --index 2 --partial 'the guest ./threads exited with status'
}

# refuses STATUS MESSAGE ARGUMENT...
refuses() {
    run "-$1" trace-sweep -o table "${@:3}"
    assert_output --partial "$2"
    [[ ! -e table ]]
}

@test "mistakes are named" {
    refuses 2 'expected a pipeline' a.trace
    refuses 2 "cannot find the command 'a.trace'" a.trace a.trace
    refuses 2 "nearest is 'l1d.size'" --vary l1d.sise=1k cache a.trace
    refuses 2 'expected NAME=VALUE' --vary l1d.size cache a.trace
    refuses 2 'varied twice' --vary l1d.ways=1 --vary l1d.ways=2 cache a.trace
    refuses 2 'takes --set' --vary l1d.ways=1 trace-info a.trace
    refuses 2 'empty command' 'cache |' a.trace
    refuses 2 'not closed' "cache 'x" a.trace
    refuses 2 "unquoted '>'" 'cache >x' a.trace
    refuses 2 'at most 100000 points' --vary "a=$(seq -s , 400)" --vary "b=$(seq -s , 400)" \
        'cache {a} {b}' a.trace
    refuses 2 'needs --slurm' --slurm-option=--time=1 cache a.trace
    refuses 1 'absent: No such file' cache a.trace absent
    refuses 1 'not a regular file' cache <(:)
    refuses 1 'cannot keep results in gate' --results gate cache a.trace
    refuses 1 'not a task' --task gate
    refuses 1 'nearest is l1d.misses' --stats l1d.miss cache a.trace
}

@test "a missing scheduler is named, and is not needed once the results are in" {
    local alone=(env "PATH=$PWD/few" "$ROOT/bin/trace-sweep" cache a.trace)
    run -1 "${alone[@]}"
    assert_output --partial 'GNU parallel is not on PATH'
    run -1 "${alone[@]}" --slurm
    assert_output --partial '--slurm needs sbatch'
    mkdir few
    ln -s /bin/false few/parallel
    run -1 "${alone[@]}"
    assert_output --partial 'is not GNU parallel'
    trace-sweep cache a.trace >table
    "${alone[@]}" | cmp - table
}
