#!/usr/bin/env bats
# The fast and detailed cores on random programs. SEEDS sets how many programs there are, and
# --show-output-of-passing-tests prints the errors.

load helpers

PRESETS=(mase rsim smt wide ultrasparc3cu supersparc)

setup_file() {
    export SEEDS=${SEEDS:-6} TRACES=$BATS_FILE_TMPDIR
    build_guest random-program.c "$TRACES/random" -static -pthread -I"$ROOT/include"
    local seed
    for seed in $(seq "$SEEDS"); do
        sparc-emu --regions -o "$TRACES/$seed.trace" "$TRACES/random" "$seed"
    done
}

# both NAME COMMAND...: adds a name and each core's report to runs.json.
both() {
    echo "\"$1\""
    "${@:2}" --json --core fast
    "${@:2}" --json --core detailed
} >>runs.json

# agree PERCENT: every run keeps the conservation laws, and each pair's cycles are that close, or
# within 10% if the fast core's report says to check with the detailed one.
agree() {
    # shellcheck disable=SC2016 # the variables are jq's
    run -0 jq -rs --argjson most "$1" '
        def conserves: .stages[0].stats.instructions as $traced | .stages[-1] | .config as $key
            | (if .tool == "numa" then $key["numa.nodes"] else 1 end) as $nodes | .stats
            | .instructions + (.spinning // 0) == $traced
              and .instructions <= .cycles * $key["core.width"] * $nodes
              and (.["dram.accesses"] // 0) * $key["dram.burst"] <= .cycles * $key["dram.channels"] * $nodes;
        def cycles: .stages[-1].stats.cycles;
        [range(0; length; 3) as $at | .[$at:$at + 3] | {
            name: .[0],
            conserves: all(.[1, 2]; conserves),
            noted: any(.[1].stages[-1].notes[]; contains("--core detailed")),
            error: (100 * ((.[1] | cycles) / (.[2] | cycles) - 1) | fabs)}]
        | "\(length) pairs, \(map(select(.noted)) | length) noted, mean error \(map(.error) | add / length)%",
          (map(select(.noted | not)) | max_by(.error) | "worst without a note: \(.name), \(.error)%"),
          (.[] | select(.error > $most and .noted) | "noted: \(.name), \(.error)%"),
          (.[] | select(.error > (if .noted then 10 else $most end) or (.conserves | not)) | "FAILED: \(.)")
        ' runs.json
    refute_output --partial FAILED
    echo "$output"
}

@test "with timed memory the cores agree within 3% on every preset" {
    local seed machine
    for seed in $(seq "$SEEDS"); do
        for machine in "${PRESETS[@]}"; do
            both "seed $seed on $machine" ooo-timer --memory -m "$machine" "$TRACES/$seed.trace"
        done
    done
    agree 3
}

@test "with recorded memory too" {
    local seed machine
    for seed in $(seq "$SEEDS"); do
        for machine in "${PRESETS[@]}"; do
            cache -m "$machine" -o marked.trace "$TRACES/$seed.trace"
            both "seed $seed on $machine" ooo-timer marked.trace
        done
    done
    agree 3
}

# The threads race for every line, so the cycles are chaotic: a cycle's change moves them by a few
# percent on either core.
@test "when four threads share all their data the cores agree within 5%" {
    local seed
    for seed in $(seq "$SEEDS"); do
        sparc-emu --regions --cpus 4 -o shared.trace "$TRACES/random" "$seed" 4
        both "seed $seed" numa --nodes 4 shared.trace
    done
    agree 5
}

@test "false sharing costs the same on both cores" {
    build_guest sharing.c sharing -static -pthread
    sparc-emu --cpus 2 -o false.trace ./sharing false
    both "false sharing" numa --nodes 2 false.trace
    agree 3
}

@test "a chain through the older of two stores takes its 12 cycles" {
    build_guest two-stores.S two-stores -nostdlib -static -no-pie -fno-pic
    sparc-emu -o two.trace ./two-stores
    local core
    for core in fast detailed; do
        assert_equal "$(ooo-timer --core $core --json two.trace | stat_of cycles)" $((12 * 1000 + 11))
    done
}
