#!/usr/bin/env bats
# smt-merge: the multiprogram metrics, the scheduler, and the laws that every mix must keep.
load helpers
load smt

# With these, each of the `straight` traces retires 4 instructions per cycle, after 6 to fill.
IDEAL=(--set oracle.instruction_cache=on --set oracle.tlb=on --set units.alu=8 --fetch icount.2.4
    --set smt.switch=0)

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    local length
    for length in 4000 12000 60000; do
        awk -v n=$length 'BEGIN { for (i = 0; i < n; i++) printf "2 %x\n", 4096 + 4 * i }' |
            trace-import --from din -o straight$length
    done
    build_guest smt-list.c list -static -I"$ROOT/include"
    build_guest smt-pool.c pool -static -pthread
    build_guest smt-threads.c threads -static -pthread
    build_guest speculation.c speculation -static
    sparc-emu --regions -o far ./list 1048576 64 4000
    sparc-emu --regions -o near ./list 8192 32 20000
    sparc-emu -o workers ./pool
    sparc-emu --values --quantum 500 -o parallel ./threads
    sparc-emu --values --count 12k --stop -o start "$HELLO"
    sparc-emu --skip 600k --count 100k --stop -o long "$HELLO"
    sparc-emu --values --from main --count 9k --stop -o aliasing ./speculation aliasing
    sparc-emu --values --from main --count 7k --stop -o branchy ./speculation reconverging
}

# near STATISTIC EXPRESSION [TOLERANCE]: within that share of the value, or a billionth.
near() {
    holds "(.\"$1\" / ($2) - 1 | fabs) <= ${3:-1e-9}"
}

noted() {
    jq -r '.stages[-1].notes[]' report | grep -q "$1"
}

@test "inputs that run one after another have a weighted speed-up of 1" {
    merge "${IDEAL[@]}" --contexts 1 straight4000 straight12000 straight4000
    assert_equal "$(got input.0.cycles) $(got input.1.cycles) $(got input.2.cycles)" '1006 4012 5018'
    near weighted_speedup 1
    near turnaround '(1 + 4012 / 3006 + 5018 / 1006) / 3'
    near harmonic_speedup '3 / (1 + 4012 / 3006 + 5018 / 1006)'
    near fairness '1006 / 5018'

    # Copies of a real program gain a little from each other's training of the predictor.
    merge --contexts 1 long long long long
    near weighted_speedup 1 0.05
}

@test "a context that has fallen idle adds nothing to the weighted speed-up" {
    merge "${IDEAL[@]}" straight4000 straight12000
    near weighted_speedup '(1006 + 3006) / 3006'
    holds '.turnaround == 1 and .harmonic_speedup == 1 and .fairness == 1'
    merge "${IDEAL[@]}" --stop first straight4000 straight12000
    near weighted_speedup 2 0.005
}

@test "under --stop first, an input that is waiting at the end is charged for the wait" {
    # The long input runs for 2000 cycles, and then the short one for 1000.
    merge "${IDEAL[@]}" --stop first --contexts 1 --set smt.quantum=2000 straight60000 straight4000
    near weighted_speedup 1
    near input.0.speedup '2 / 3' 0.01
    near input.1.speedup '1 / 3' 0.01
    near turnaround '(3 / 2 + 3) / 2' 0.01
    near harmonic_speedup '2 / (3 / 2 + 3)' 0.01
    near fairness '1 / 2' 0.01

    merge "${IDEAL[@]}" --stop first --contexts 1 straight4000 straight60000
    holds '.weighted_speedup == 1 and .harmonic_speedup == 0 and .fairness == 0 and .turnaround == null'
    noted 'input 1 made no progress'
}

@test "--stop first does not wait for a reorder buffer full of cache misses" {
    merge -m wide --cores 2 --contexts 1 --stop first far long
    near cycles '."input.1.cycles"' 0.05
    near weighted_speedup 2 0.05
}

@test "copies of one program do not fall into the same cache sets" {
    # Each walks 8 KiB, so all four fit in the first-level cache together.
    merge -m mase near near near near
    near weighted_speedup 4 0.01
}

@test "an input that ends within the warm-up is left out, and is not taken as starved" {
    merge "${IDEAL[@]}" --warmup 10k straight4000 straight12000
    holds '[.weighted_speedup, .harmonic_speedup, .turnaround, .fairness] == [1, 1, 1, 1]'
    noted 'input 0 had ended'
}

@test "a wait that began in the warm-up counts only from its end" {
    merge "${IDEAL[@]}" --contexts 1 --set smt.quantum=1000 --warmup 6k -o merged straight12000 straight12000
    holds '."thread.0.cycles" == ."input.0.cycles" and ."thread.1.cycles" == ."input.1.cycles"'
    cmp <(trace-dump --fields thread,cycle merged) <(smt-merge "${IDEAL[@]}" --contexts 1 \
        --set smt.quantum=1000 straight12000 straight12000 | trace-dump --fields thread,cycle)
}

@test "files and pipes give the same speed-ups" {
    local options words
    for options in '' '--warmup 150k' '--stop first --warmup 9k' '--count 70001 --cores 2'; do
        read -ra words <<<"$options"
        cmp <(smt-merge --json "${words[@]}" long parallel near | jq '.stages[-1].stats') \
            <(smt-merge --json "${words[@]}" <(cat long) <(cat parallel) - <near | jq '.stages[-1].stats')
    done
}

@test "a file that is replaced during the run is not timed alone" {
    cp -L long replaced
    mkfifo later
    # The pipe opens only once the file has, and the run cannot end before the pipe does.
    replace_midway() {
        { cp -L start new && mv new replaced && cat start; } >later &
        smt-merge -s replaced later
    }
    run -1 replace_midway
    assert_output --partial 'input 0: replaced: it changed during the run'
}

@test "timing 64 inputs alone takes little more memory than leaving that out" {
    type -P time >/dev/null || skip 'no GNU time'
    local inputs=() index without with
    for index in {1..64}; do
        inputs+=(straight4000)
    done
    peak() {
        command time -f %M -o peak smt-merge -s --count 200 "$@" "${inputs[@]}" >/dev/null
        cat peak
    }
    without=$(peak --cores 16 --contexts 4 --no-alone)
    with=$(peak --cores 16 --contexts 4)
    ((with < 2 * without))
}

@test "threads do not share a core while another stays idle" {
    merge --cores 4 --contexts 1 workers
    local spread
    spread=$(got cycles)
    merge --cores 4 --contexts 8 workers
    near cycles "$spread" 0.1
    noted 'recorded order'

    # The long inputs start on the same core, where each gets half of the fetch width.
    merge "${IDEAL[@]}" --fetch icount.1.4 --cores 2 straight12000 straight4000 straight12000 straight4000
    near cycles '2000 + (12000 - 4000) / 4' 0.01
    holds '.thread_switches == 1'
}

@test "false sharing between cores is noted" {
    sparc-emu ./pool share | merge --cores 4 --contexts 1
    noted 'invalidations take no time'
    merge --cores 4 --contexts 1 workers
    refute noted 'invalidations take no time'
}

@test "threads that start late, and inputs without wrong paths, are noted" {
    smt-merge --interleave 50k long long | merge
    noted 'input 0 does not record the creation'
    merge parallel start
    refute noted 'does not record\|only the inputs with values'
    merge long start
    noted 'only the inputs with values'
}

# pick WORD...: sets `picked` to one of them. The generator is the same in every version of bash.
pick() {
    seed=$(((seed * 1103515245 + 12345) % 2147483648))
    local words=("$@")
    picked=${words[seed / 65536 % $#]}
}

# random_mix TRACE...: sets `cores`, `contexts`, `options` and `inputs` from `seed`.
random_mix() {
    local choices words count
    pick 1 1 2 3 && cores=$picked
    pick 1 2 4 && contexts=$picked
    options=("--cores=$cores" "--contexts=$contexts")
    for choices in '--machine= smt smt mase wide' '--stop= all first' \
        '--fetch= round-robin icount brcount misscount stall flush' \
        '--set=smt.quantum= 300 2k 100k' '--set=smt.switch= 0 20 500' \
        '--set=smt.rob= shared partitioned' '--set=smt.fetch_queue= shared private'; do
        read -ra words <<<"$choices"
        pick "${words[@]:1}"
        options+=("${words[0]}$picked")
    done
    inputs=()
    pick 2 3 4 6
    for ((count = picked; count > 0; count--)); do
        pick "$@"
        inputs+=("$picked")
    done
}

@test "random mixes time each instruction once, and charge each cycle once" {
    local seed=${SEED:-1} round cores contexts options inputs index
    for ((round = 0; round < ${ROUNDS:-8}; round++)); do
        random_mix start aliasing branchy parallel straight4000
        echo "${options[*]} ${inputs[*]}"
        merge "${options[@]}" -o merged "${inputs[@]}"
        holds '(."checker.errors" // 0) == 0'
        profile --json merged >profiled
        assert_equal "$(stat_of instructions <profiled) $(stat_of cycles <profiled)" \
            "$(got instructions) $(got thread_cycles)"
        # Each input, or under --stop first at least one, ran to its end.
        local whole=0 rule=${options[3]#*=}
        for index in "${!inputs[@]}"; do
            whole=$((whole + ($(got "input.$index.instructions") == $(trace-info --json "${inputs[index]}" | jq .stream.instructions))))
        done
        [[ $rule == first ]] && ((whole >= 1)) || assert_equal $whole ${#inputs[@]}
    done
}

@test "random mixes that always hit have no weighted speed-up above their contexts" {
    local seed=${SEED:-2} round cores contexts options inputs
    for ((round = 0; round < ${ROUNDS:-8}; round++)); do
        random_mix near long straight12000
        echo "${options[*]} ${inputs[*]}"
        # Cold misses would let prefetches go on for a thread that has no context, and copies would
        # train a real predictor for each other.
        merge "${options[@]}" --count 20k --set branch.predictor=perfect --set oracle.tlb=on \
            --set oracle.instruction_cache=on --set oracle.data_cache=on "${inputs[@]}"
        holds ".weighted_speedup > 0 and .weighted_speedup <= 1.001 * ([$((cores * contexts)), ${#inputs[@]}] | min)"
        holds '.fairness <= 1 and (.turnaround // 1) >= 0.999'
    done
}
