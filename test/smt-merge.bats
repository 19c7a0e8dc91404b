#!/usr/bin/env bats
# smt-merge: several traces on one core.
load helpers
load smt

POLICIES=(round-robin icount brcount misscount stall flush)

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    build_guest speculation.c speculation -static
    sparc64-linux-gnu-gcc -O2 -static -pthread -o threads "$ROOT/test/guests/smt-threads.c"
    sparc-emu --values --count 20k --stop -o start "$HELLO"
    sparc-emu --count 20k --stop -o bare "$HELLO"
    sparc-emu --skip 600k --count 300k --stop -o long "$HELLO"
    sparc-emu --values --from main --count 15k --stop -o aliasing ./speculation aliasing
    sparc-emu --values --from main --count 15k --stop -o branchy ./speculation reconverging
    sparc-emu --values --quantum 3000 -o parallel ./threads
    awk 'BEGIN { for (i = 0; i < 4000; i++) printf "2 %x\n", 4096 + 4 * i }' |
        trace-import --from din -o straight
}

# timed STATISTIC ARGUMENT...: that of ooo-timer.
timed() {
    ooo-timer --core detailed --memory --json -m smt "${@:2}" | stat_of "$1"
}

# rows TRACE THREAD: what that thread executed.
rows() {
    trace-dump --fields thread,pc,word,addr "$1" | awk -v thread="$2" '$1 == thread { $1 = ""; print }'
}

# commits MERGED INPUT...: thread N is exactly input N.
commits() {
    local inputs=("${@:2}") n
    for n in "${!inputs[@]}"; do
        cmp <(rows "$1" "$n") <(rows "${inputs[n]}" 0)
    done
}

@test "one input takes exactly the cycles of ooo-timer, on any machine and under any policy" {
    local machine trace policy
    for machine in smt mase wide; do
        for trace in start long; do
            cmp <(smt-merge -m $machine $trace | trace-dump --fields pc,cycle) \
                <(ooo-timer --core detailed --memory -m $machine $trace | trace-dump --fields pc,cycle)
        done
    done
    for policy in "${POLICIES[@]}"; do
        merge --fetch "$policy" --set smt.rob=partitioned --warmup 5003 start
        for name in cycles instructions l1d.misses mispredictions cycles.branch; do
            assert_equal "$(got $name)" "$(timed $name --warmup 5003 start)"
        done
    done
}

@test "eight threads each commit their input, and the checker finds nothing, under any policy" {
    local inputs=(start aliasing branchy start aliasing branchy start bare) policy
    for policy in "${POLICIES[@]}" icount.1.8 icount.2.4; do
        merge --fetch "$policy" --no-alone -o "$policy" "${inputs[@]}"
        holds '."checker.errors" + ."checker.unknown_loads" + ."checker.racy_loads" == 0'
        holds '."wrong_path.issued" > 0 and ."checker.checked" >= .instructions - 20000'
        holds "(.policy_flushes > 0) == (\"$policy\" == \"flush\")"
        got cycles >>timings
    done
    commits icount "${inputs[@]}"
    commits flush "${inputs[@]}"
    assert_equal "$(sort -u timings | wc -l)" 8
}

@test "so they do however the chip is divided, and when they must take turns" {
    local inputs=(start aliasing branchy start) options words
    merge "${inputs[@]}"
    got cycles >timings
    for options in '--set smt.rob=partitioned --set core.rob=32' '--set smt.queues=partitioned' \
        '--set smt.registers=partitioned' '--set smt.fetch_queue=private' '--set smt.l1=private' \
        '--set smt.tlb=private --set dtlb.entries=4 --set dtlb.ways=4' '--set smt.predictor=private' \
        '--set branch.predictor=tage' '--set registers.integer=2' '--set registers.read_latency=3' \
        '--cores 2 --contexts 2' '--cores 4 --contexts 1' '--cores 2 --set smt.l1=private' \
        '--contexts 1 --set smt.quantum=1 --set smt.switch=0' \
        '--contexts 3 --set smt.quantum=700 --fetch flush'; do
        echo "$options"
        read -ra words <<<"$options"
        merge "${words[@]}" --no-alone -o merged "${inputs[@]}"
        holds '."checker.errors" == 0 and ."checker.checked" >= .instructions'
        got cycles >>timings
    done
    holds '.thread_switches > 10'
    commits merged "${inputs[@]}"
    assert_equal "$(sort -u timings | wc -l)" "$(wc -l <timings)"
}

@test "a misprediction flushes only its own thread" {
    merge branchy straight
    holds '."thread.0.mispredictions" > 100 and ."thread.0.flushes" > 100'
    holds '."thread.1.flushes" == 0 and ."thread.1.cycles.branch" == 0'
}

@test "fetch widths give the cycles worked out by hand" {
    # 4000 independent operations each, with nothing but fetch in their way; then 6 to drain.
    local ideal=(--set oracle.instruction_cache=on --set oracle.tlb=on --set units.alu=8)
    merge "${ideal[@]}" --fetch round-robin.1.4 straight straight
    assert_equal "$(got cycles)" 2006
    merge "${ideal[@]}" --fetch round-robin.2.4 straight straight
    assert_equal "$(got cycles) $(got weighted_speedup) $(got fairness)" '1006 2 1'
    merge "${ideal[@]}" --fetch round-robin.1.8 --cores 2 --contexts 1 straight straight
    assert_equal "$(got cycles)" 506
}

@test "inputs share no memory, and private predictors no training" {
    merge -m mase --set l1d.ways=16 --set l1d.size=1M bare bare
    assert_equal "$(got l1d.misses)" $((2 * $(timed l1d.misses -m mase --set l1d.ways=16 --set l1d.size=1M bare)))
    merge --set smt.predictor=private bare long
    assert_equal "$(got thread.0.mispredictions)" "$(timed mispredictions bare)"
}

@test "speed-ups are against each input alone, even from pipes" {
    merge <(cat start) <(cat long)
    assert_equal "$(got input.0.cycles_alone) $(got input.1.cycles_alone)" "$(timed cycles start) $(timed cycles long)"
    # shellcheck disable=SC2016 # They are jq's variables.
    holds '(."input.0.cycles_alone" / ."input.0.cycles") as $a | (."input.1.cycles_alone" / ."input.1.cycles") as $b |
        (.weighted_speedup - (."input.0.cycles_alone" + ."input.1.cycles_alone") / .cycles | fabs) +
        (.fairness - ([$a, $b] | min / max) | fabs) < 1e-9'

    merge --warmup 400k long long
    local counted
    counted=$(got input.1.instructions)
    assert_equal "$(got input.1.cycles_alone)" "$(timed cycles --warmup $((300000 - counted)) long)"
    holds '.instructions == 200000'
    run -1 smt-merge -s --warmup 40k bare bare
    assert_output --partial 'leaves nothing to count'
}

@test "each stop rule keeps the stream and the counts together" {
    merge --stop first -o first start long
    local ran
    ran=$(got thread.1.instructions)
    ((ran > 0 && ran < 300000))
    cmp <(rows first 1) <(rows long 0 | head -n "$ran")
    assert_equal "$(got input.1.cycles_alone)" "$(ooo-timer --core detailed --memory -m smt long |
        trace-dump --fields cycle | sed -n "${ran}p")"

    merge --count 10007 -o counted start <(cat long)
    holds '."thread.0.instructions" == 10007 and ."thread.1.instructions" == 10007 and ."checker.errors" == 0'
    cmp <(rows counted 0) <(rows start 0 | head -n 10007)
}

@test "intervals add up" {
    merge --interval 7k --warmup 1k start branchy
    jq -e '.stages[-1] | .stats.cycles == (.intervals.stats.cycles | add) and
        .intervals.stats.instructions[0] == 7000' report
}

@test "the threads of one trace run at once, in their recorded order" {
    local contexts thread
    for contexts in 1 2 8; do
        merge --contexts $contexts --set smt.quantum=2k -o merged parallel start
        holds '."checker.errors" == 0'
        got input.0.cycles >>timings
    done
    sort -nrc timings
    smt-merge -o merged parallel
    trace-dump merged | awk -f "$ROOT/test/thread-order.awk"
    for thread in 0 1 2 3; do
        cmp <(rows merged $thread) <(rows parallel $thread)
    done
    # The counter's atomics, by cycle, come from the threads in the order recorded.
    atomics() {
        trace-dump --fields thread,op,addr,cycle "$1" | awk '$2 ~ /^casx/'
    }
    local counter
    counter=$(sparc64-linux-gnu-nm threads | awk '$3 == "counter" { sub(/^0*/, "0x"); print $1 }')
    cmp <(atomics parallel | grep -w "$counter" | cut -f 1) \
        <(atomics merged | grep -w "$counter" | sort -snk 4 | cut -f 1)
    (($(atomics merged | grep -cw "$counter") >= 60))
}

@test "--interleave takes exact turns, and keeps threads in order" {
    smt-merge --interleave 777 -o mixed start long
    commits mixed start long
    assert_equal "$(trace-dump --fields thread mixed | uniq -c | awk 'NR < 50 { print $1 }' | sort -u)" 777
    cache --json mixed >report
    assert_equal "$(jq -r '.stages[-1].machine' report) $(got instructions)" 'ultrasparc3cu 320000'
    smt-merge --interleave 1000 parallel parallel | trace-dump >listing
    run -0 awk -f "$ROOT/test/thread-order.awk" listing
    assert_output --regexp '^8 threads'
    run -2 smt-merge --interleave 5 --fetch icount start
}

@test "the merged stream keeps each input's symbols, stages and failure" {
    sparc-emu -o failed ./threads fail || true
    merge -o merged start failed
    run -0 profile merged
    assert_output --partial 'in input 1, the guest ./threads exited with status 3'
    run -0 profile --format tsv merged
    assert_output --partial work_alone
    run -0 smt-merge -s --interleave 1k merged bare
    assert_output --partial 'in input 0, in input 1, the guest ./threads'
    assert_equal "$(jq -c '[.stages[].input_number], [.inputs[].path]' report)" $'[0,1,null]\n["start","failed"]'
}

@test "a damaged or dead input stops the run, and is named" {
    head -c -40 long >clipped
    run -1 smt-merge --stop first -o out start clipped
    assert_output --regexp '^smt-merge: input 1: .*clipped.*(truncated|damaged)'
    run -1 smt-merge -s <(zstd -dc <long | head -c -100) start
    assert_output --regexp '^smt-merge: input 0: .*/dev/fd/.*truncated'
    run -1 smt-merge -s - - <start
    assert_output --partial 'can be read only once'
    [[ ! -e out ]]
}

@test "a chip that cannot be built is refused" {
    run -2 smt-merge --fetch icont start
    assert_output --partial icount
    run -2 smt-merge --fetch icount.2 start
    run -2 smt-merge --cores 64 -s start
    assert_output --partial 'more than 256 contexts'
    run -2 smt-merge --cores 2 --set smt.tlb=private -s start
}

@test "a thread that lags far behind the stream goes through a temporary file, unchanged" {
    sparc-emu --values --quantum 2500k --count 2700k --stop -o lagging ./threads long
    mkdir spill
    TMPDIR=$PWD/absent run -1 smt-merge --contexts 1 --set smt.quantum=20k -o merged lagging
    assert_output --partial 'set TMPDIR'
    TMPDIR=$PWD/spill merge --contexts 1 --set smt.quantum=20k -o merged lagging
    holds '."checker.errors" == 0 and .instructions == 2700000'
    cmp <(trace-export --to din merged) <(trace-export --to din lagging)
    [[ -z $(ls spill) ]]
}
