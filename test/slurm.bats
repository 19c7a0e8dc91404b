#!/usr/bin/env bats
# trace-sweep --slurm, against a one-node Slurm of the suite's own, which listens on loopback alone.
load helpers
load sweep

write_configuration() {
    local port=$((20000 + RANDOM % 10000))
    while grep -qsE ":($(printf '%04X|%04X' $port $((port + 1)))) " /proc/net/tcp{,6}; do
        port=$((port + 2))
    done
    cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$CLUSTER/munge.socket
StateSaveLocation=$CLUSTER/state
SlurmdSpoolDir=$CLUSTER/spool
SlurmctldPidFile=$CLUSTER/slurmctld.pid
SlurmdPidFile=$CLUSTER/slurmd.pid
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 State=UNKNOWN
PartitionName=all Nodes=localhost Default=YES State=UP
END
}

# Slurm listens on the address of the host's name, so each daemon is given the name localhost.
start_daemon() {
    unshare --uts sh -c 'hostname localhost && exec "$@"' sh "$@" >"$CLUSTER/$1.log" 2>&1 3>&- &
    DAEMONS="$! $DAEMONS"
}

is_ready_or_dead() {
    local pid
    for pid in $DAEMONS; do
        ! is_gone "$pid" || return 0
    done
    "$@"
}

node_is_idle() {
    [[ $(timeout 2 sinfo --noheader --format %t 2>/dev/null) == idle ]]
}

start_cluster() {
    write_configuration
    mkdir "$CLUSTER"/{state,spool}
    (umask 077 && head -c 128 /dev/urandom >"$CLUSTER/munge.key")
    start_daemon munged --foreground --force --socket "$CLUSTER/munge.socket" \
        --key-file "$CLUSTER/munge.key" --pid-file "$CLUSTER/munge.pid" \
        --seed-file "$CLUSTER/munge.seed"
    await is_ready_or_dead test -S "$CLUSTER/munge.socket" || return
    start_daemon slurmctld -D
    start_daemon slurmd -D -N localhost
    await is_ready_or_dead node_is_idle && node_is_idle
}

setup_file() {
    unset "${!SLURM_@}" "${!SBATCH_@}"
    export CLUSTER=$BATS_FILE_TMPDIR DAEMONS='' UNABLE='' PATH=$PATH:/usr/sbin
    export SLURM_CONF=$CLUSTER/slurm.conf
    if ((EUID != 0)); then
        UNABLE='only root can start Slurm'
    elif ! type -P munged slurmctld slurmd sbatch >/dev/null; then
        UNABLE='Slurm is not installed: .ci/install-packages slurm'
    elif ! start_cluster; then
        UNABLE="Slurm did not start: $(tail -qn 1 "$CLUSTER"/*.log | tr '\n' ' ')"
    fi
}

queue_is_empty() {
    [[ -z $(squeue --noheader) ]]
}

teardown_file() {
    local pid
    [[ $UNABLE ]] || { scancel --partition all && await queue_is_empty; } || true
    for pid in $DAEMONS; do
        kill "$pid" 2>/dev/null || continue
        await is_gone "$pid" || kill -KILL "$pid"
    done
}

setup() {
    [[ -z $UNABLE ]] || skip "$UNABLE"
    cd "$BATS_TEST_TMPDIR" || return
    prepare_sweep
    running=
}

@test "the cluster listens on loopback alone" {
    local ports
    ports=$(awk -F = '/Port=/ { printf "%s%04X", n++ ? "|" : "", $2 }' "$SLURM_CONF")
    # shellcheck disable=SC2016 # it is awk that expands these
    run -0 awk -v ports=":($ports)\$" '$2 ~ ports && $4 == "0A" { print substr($2, 1, 8) }' \
        /proc/net/tcp*
    assert_output $'0100007F\n0100007F'
}

@test "Slurm gives the local table, also after it is interrupted or killed half-way" {
    run -1 "${SWEEP[@]}" -o local.csv
    run -1 "${SWEEP[@]}" --json -o local.json
    start_and_hold --slurm
    assert_equal "$(squeue --noheader --states running --format %K | sort | xargs)" '3 4'
    kill -TERM "$running"
    wait "$running" || assert_equal $? 143
    await queue_is_empty
    held_are_gone
    resumes_to local.csv --slurm --jobs 4
    run -1 "${SWEEP[@]}" --results "$RESULTS" --slurm --jobs 4 --json -o slurm.json
    cmp local.json slurm.json

    rm -r "$RESULTS" held table.csv
    start_and_hold --slurm
    kill -KILL "$running"
    wait "$running" || true
    scancel --partition all
    await queue_is_empty
    resumes_to local.csv --slurm --jobs 4
}

@test "points that Slurm cancels are reported, and a refused job is an error" {
    touch hold
    SQUEUE_STATES=all trace-sweep --slurm --slurm-option --comment=mine --vary n=2,2 -o table \
        './gate {n} | cache' "${TRACES[0]}" 2>errors 3>&- &
    running=$!
    await two_are_held
    assert_equal "$(squeue --noheader --format %k | uniq)" mine
    scancel --partition all
    wait "$running" || assert_equal $? 1
    assert_equal "$(grep -cE 'did not finish|killed by signal' table)" 2

    run -1 trace-sweep --slurm --slurm-option --partition=absent cache "${TRACES[0]}"
    assert_output --regexp 'nvalid partition.*sbatch did not submit'
}
