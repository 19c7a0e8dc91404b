# A sweep that can be stopped half-way, for the local and the Slurm tests.

# shellcheck disable=SC2016 # nothing may expand these
TRACES=('=1+1.trace' 'a "b'\'' $(touch ran) `touch ran`,{};%j.trace')
# shellcheck disable=SC2016
RESULTS='kept $(touch ran) %j'
# shellcheck disable=SC2034 # for the suites
SWEEP=(trace-sweep --jobs 2 --vary 'n=1,2' --vary 'l1d.size=8k,100,16k' './gate {n} | cache | grouper'
    "${TRACES[@]}")

# The gate logs each run. While `hold` exists, a point with n = 2 waits, and says who is waiting.
prepare_sweep() {
    sample-trace sparcv9 2000 >"${TRACES[0]}"
    sample-trace sparcv9 3000 >"${TRACES[1]}"
    cat >gate <<'GATE'
#!/bin/sh
[ "$1" != --help ] || exit 0
if [ -e hold ] && [ "$1" = 2 ]; then
    echo $PPID $$ >>held
    exec sleep 60
fi
echo "$1" >>runs
exec cat
GATE
    chmod +x gate
}

# await COMMAND...: until it succeeds, for at most 40 seconds.
await() {
    local deadline=$((SECONDS + 40))
    until "$@"; do
        ((SECONDS < deadline)) || return 1
        sleep 0.1
    done
}

two_are_held() {
    [[ -e held ]] && (($(wc -l <held) == 2))
}

# start_and_hold OPTION...: leaves the sweep $running, with three points over and two waiting.
start_and_hold() {
    touch hold
    "${SWEEP[@]}" --results "$RESULTS" -o table.csv "$@" 2>errors 3>&- &
    # shellcheck disable=SC2034 # for the suites
    running=$!
    await two_are_held
}

# resumes_to TABLE OPTION...: the two results are used, and the table is that of an unbroken sweep.
resumes_to() {
    [[ ! -e table.csv ]]
    assert_equal "$(find "$RESULTS" -name '*.json' | wc -l)" 2
    rm hold runs
    run -1 "${SWEEP[@]}" --results "$RESULTS" -o table.csv "${@:2}"
    assert_line --partial '4 of 12 points failed'
    assert_equal "$(wc -l <runs)" 10
    cmp "$1" table.csv
    [[ ! -e ran ]]
}

# is_gone PID: a zombie counts, since a container may have nothing to reap it.
is_gone() {
    ! grep -qs '^State:.[^Z]' "/proc/$1/status"
}

held_are_gone() {
    local pid
    for pid in $(<held); do
        is_gone "$pid" || return 1
    done
}
