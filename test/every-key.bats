#!/usr/bin/env bats
# Changes every key under every stage. Each must change a result or be reported, and never both.
# No key is exempt: if a new one fails, give the trace or the machine something for it to act on, or
# else have its model disregard it.
load helpers

PATH=$ROOT/build/test:$PATH

# Every part is present, and small enough to fill on these traces.
SMALL=(l1{i,d}.{size=512,ways=4,line=32} l1i.prefetch=on-miss l1d.prefetch=stride
    l1d.replacement=random l2.{size=2k,ways=4} l3.{size=4k,ways=4} itlb.entries=4 dtlb.entries=8
    pages.{size=256,mapping=first-touch} dram.{banks=2,row=1k} latency.{l2=4,l3=9,memory=20,tlb=7}
    core.{rob=32,issue_queue=16,disambiguation=store-sets} registers.{integer=16,floating=16}
    branch.target_buffer=16 btb.{entries=2,ways=2} store_buffer.model=detailed pcache.enabled=on
    {p,w}cache.{size=256,ways=2} pipeline.regroup=off opcode.ldx=slow_load
    smt.{contexts=3,fetch=flush,quantum=500,switch=10} numa.{nodes=3,time_slice=500})

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    mixed_trace 1 1200 >one
    mixed_trace 1 20000 >one.long
    mixed_trace 5 400 >five
    mixed_trace 5 4000 >five.long
    build_guest speculation.c speculation -static
    sparc-emu --values --count 1500 --stop -o values ./speculation
    sparc-emu --values --count 20k --stop -o values.long ./speculation
    for suffix in '' .long; do
        cache -m plain "${SMALL[@]/#/--set=}" -o "missed$suffix" "one$suffix" 2>/dev/null
    done
}

setup() {
    cd "$BATS_FILE_TMPDIR" || return
}

# check PATTERNS COMMAND TRACE [KEY=VALUE]...: on the small machine, with those changes.
check() {
    local command settings=("${SMALL[@]}" "${@:4}")
    read -ra command <<<"$2"
    echo "== ${*:2}"
    change_keys "$1" "$3" "$3.long" "${command[@]}" -m plain "${settings[@]/#/--set=}" ||
        failed=1
}

@test "cache" {
    check '*' cache one
    check '*' 'cache --curve' one
    refute [ "${failed-}" ]
}

@test "grouper" {
    check '*' grouper one
    check '*' grouper missed
    check '*' 'grouper --memory' one
    refute [ "${failed-}" ]
}

@test "ooo-timer" {
    for core in fast detailed simple simple-ix; do
        check '*' "ooo-timer --core $core" one
        check '*' "ooo-timer --core $core" missed
        check '*' "ooo-timer --core $core --memory" one
    done
    refute [ "${failed-}" ]
}

@test "smt-merge" {
    check '*' "smt-merge --no-alone" five
    refute [ "${failed-}" ]
}

@test "numa" {
    for core in fast detailed simple simple-ix grouper; do
        check '*' "numa --core $core" five l1i.size=2k category.fp_{multiply,move}.hold=30
    done
    refute [ "${failed-}" ]
}

# The rest change only the keys whose use depends on how the machine differs from the small one.

@test "other hierarchies" {
    local unified=(l1i.size=0 l1d.size=0 l1.size=512)
    local untranslated=(itlb.entries=0 dtlb.entries=0 pages.mapping=identity)
    local split=(l2.size=0 l3.size=0 l{2,3}{i,d}.{size=1k,ways=2} l4.{size=4k,ways=2})
    local uncached=(l{1i,1d,2,3}.size=0)
    for command in cache 'ooo-timer --memory'; do
        check 'l1* *tlb* pages.* cache.*' "$command" one "${unified[@]}" "${untranslated[@]}"
        check 'l[2-4]* latency.*' "$command" one "${split[@]}"
        check '*tlb.* pages.*' "$command" one {i,d}tlb.entries=0 tlb.{entries=4,ways=1} pages.mapping=identity
        check 'cache.* latency.* dram.* oracle.* pages.*' "$command" five "${uncached[@]}"
    done
    check 'l4*' cache one "${split[@]}" l4.size=0 l4{i,d}.size=2k
    check 'cache.*' cache one l1d.size=0
    check 'cache.* pages.*' cache five cache.cores=2 "${untranslated[@]}"
    check 'cache.*' 'grouper --memory' five cache.cores=2
    check 'l1* curve.*' 'cache --curve' one curve.line=16
    check 'l1* curve.*' 'cache --curve' one "${unified[@]}" l1.line=32 l{2,3}.size=0
    refute [ "${failed-}" ]
}

@test "oracles and DRAM" {
    local keys='l1[id].* l2.* *tlb* latency.* oracle.* cache.* pages.*'
    check "$keys" 'ooo-timer --memory' one oracle.data_cache=on oracle.tlb=on pages.mapping=random
    check "$keys dram.*" 'ooo-timer --memory' one oracle.{instruction,data}_cache=on
    check 'latency.* dram.* oracle.*' ooo-timer missed oracle.{instruction_cache,data_cache,tlb}=on
    for dram in dram.banks=0 dram.banks=1 dram.rows=closed; do
        check 'dram.*' 'ooo-timer --memory' one $dram
        check 'dram.*' grouper missed $dram
    done
    check 'dram.*' 'ooo-timer --memory' one dram.rows=closed dram.interleave=64
    refute [ "${failed-}" ]
}

@test "other predictors and cores" {
    for predictor in perfect static last-outcome bimodal tournament tage; do
        check 'branch.* btb.*' ooo-timer one branch.predictor=$predictor
    done
    check 'branch.*' ooo-timer one branch.predictor=perfect core.disambiguation=perfect
    check 'branch.*' grouper one branch.predictor=perfect
    check 'btb.* units.*' ooo-timer one btb.entries=0 units.store=1 op.store.unit=store
    check 'speculation.*' 'ooo-timer --core detailed' one core.disambiguation=perfect
    for command in 'ooo-timer --core detailed' 'smt-merge --no-alone'; do
        check 'speculation.[wv]* checker.fault_*' "$command" values
        check 'speculation.[wv]* checker.*' "$command" values checker.fault_interval=100 \
            speculation.value_prediction=last-value
    done
    local keys='pipeline.* store_buffer.* ?cache.* *.wait_for_stores category.steered_load.*'
    check "$keys" grouper missed store_buffer.model=simple pcache.enabled=off pipeline.regroup=on
    check "$keys" grouper missed store_buffer.model=ideal pipeline.fetch_width=0
    check "$keys" 'grouper --memory' one store_buffer.model=ideal
    check 'l1i.ports' 'grouper --memory' one pipeline.fetch_width=0
    check 'pipes.* category.spare.*' grouper one pipes.spare=1 category.spare.pipes=spare
    refute [ "${failed-}" ]
}

@test "other multiprocessors" {
    check 'smt.* cache.*' 'smt-merge --no-alone' five smt.contexts=1 smt.cores=2
    check 'smt.* cache.*' 'smt-merge --no-alone' five smt.contexts=2 smt.cores=2 smt.fetch=icount smt.l1=private
    check 'numa.* bus.* network.*' numa five numa.nodes=1
    check 'network.* pages.*' numa five network.topology=constant {i,d}tlb.entries=0 pages.mapping=identity
    refute [ "${failed-}" ]
}
