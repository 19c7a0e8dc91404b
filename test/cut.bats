#!/usr/bin/env bats
# trace-cut on real programs. test/unit/cut_test.c divides random blocks.
load helpers

FIELDS=thread,pc,symbol,word,branch,taken,addr,miss,fetch_miss,cycle,costs

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    build_guest linux/regions.c regions -static -pthread -I"$ROOT/include"
    sparc-emu -o bare ./regions >/dev/null
    cache bare | grouper >timed
    sparc-emu --skip 3M --count 3M --stop -o threads "$ROOT/build/examples/threads" >/dev/null
    sparc-emu -o long "$ROOT/build/examples/workloads/fp/heat" 70 >/dev/null
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    ln -s "$BATS_FILE_TMPDIR"/* .
}

length_of() {
    trace-info --json "$@" | jq .stream.instructions
}

# Fails unless a timer could replay the threads. A cut may end before they do.
check_order() {
    trace-dump | { awk -f "$ROOT/test/thread-order.awk" || true; } |
        grep -E '^[0-9]+ threads|never ends'
}

@test "a range has the same instructions, addresses, symbols, misses and cycles" {
    for skip in 0 1 2 3 1003 20001; do
        for count in 1 2 5001; do
            diff <(trace-cut --skip $skip --count $count timed | trace-dump --fields $FIELDS) \
                <(trace-dump --skip $skip --count $count --fields $FIELDS timed)
        done
    done
}

@test "cuts that meet lose no trap work or annulled slot" {
    for at in 777 4242 30001; do
        diff <(trace-cut --count $at timed | trace-export --to din &&
            trace-cut --skip $at timed | trace-export --to din) <(trace-export --to din timed)
    done
}

@test "a cut's profile is that of the trace after as long a warm-up" {
    diff <(trace-cut --skip 12345 timed | profile --format tsv 2>/dev/null | sort) \
        <(profile --warmup 12345 --format tsv timed 2>/dev/null | sort)
}

@test "seeking gives the same stream as reading everything" {
    for range in '--skip 120000001 --count 1000' '--count 1000'; do
        read -ra words <<<"$range"
        cmp <(trace-cut "${words[@]}" <long) <(zstd -dc <long | trace-cut "${words[@]}")
    done
    run -0 trace-dump <(trace-cut --skip 120M --count 1 long)
    assert_line --regexp 'thread_start'
    assert_line --regexp 'module .*heat'
    assert_line --regexp 'gap +instructions=120000000'
}

@test "what is passed over is not verified, but a truncated archive is always refused" {
    cp -L long damaged
    printf damage | dd of=damaged bs=1 seek=$(($(wc -c <long) * 3 / 5)) conv=notrunc status=none
    run -1 trace-info damaged
    trace-cut --count 10 damaged | trace-info
    head -c -100 long >clipped
    run -1 trace-cut --count 10 -o cut clipped
    assert_output --partial truncated
    [[ ! -e cut ]]
}

@test "regions are those that sparc-emu would trace" {
    diff <(trace-cut --regions timed | trace-dump --fields thread,pc,addr) \
        <(sparc-emu --regions ./regions 2>/dev/null | trace-dump --fields thread,pc,addr)
    run -0 profile <(trace-cut --region 2 timed)
    assert_output --partial third_phase
    refute_output --partial first_phase
    diff <(trace-cut --region 1 --region 2 --skip 50 --count 99 timed | trace-dump -f $FIELDS) \
        <(trace-cut --regions timed | trace-dump --skip 50 --count 99 -f $FIELDS)
}

@test "a cut that starts inside a region knows it" {
    assert_equal "$(trace-cut --regions timed | trace-cut --skip 10 | trace-cut --region 1 |
        length_of)" "$(($(trace-cut --region 1 timed | length_of) - 10))"
}

@test "threads are chosen, and counted by themselves" {
    trace-dump --fields thread,pc,addr threads | awk '$1 == 1 || $1 == 3' |
        sed -n 11,2010p >expected
    assert_equal "$(wc -l <expected)" 2000
    trace-cut --thread 1 --thread 3 --skip 10 --count 2000 threads |
        trace-dump --fields thread,pc,addr | diff - expected
}

@test "no thread of a cut waits for what was left out" {
    for options in --regions '--region 2' '--thread 0' '--thread 1' '--skip 30k' '--count 30k'; do
        read -ra words <<<"$options"
        trace-cut "${words[@]}" timed | check_order
    done
    trace-cut --thread 2 --thread 0 --skip 10k --count 200k threads | check_order
}

@test "instructions and gaps add up to the run" {
    assert_equal "$(trace-cut --thread 0 --skip 99 timed | trace-cut --regions --count 7 |
        trace-dump | awk -F= '/-- gap/ { sum += $2 } END { print sum + 7 }')" "$(length_of timed)"
}

@test "earlier statistics are never given as the cut's" {
    trace-cut --skip 100 timed | trace-cut --count 1000 --json >report
    jq -e --argjson whole "$(length_of timed)" '.guest.exit_status == 0 and
        [.stages[].tool] == ["sparc-emu", "cache", "grouper", "trace-cut", "trace-cut"] and
        all(.stages[:4][]; .stats == {}) and .stages[2].uncut.stats.instructions == $whole and
        .stages[4].stats == {"input.instructions": ($whole - 100), instructions: 1000}' report
    run -0 trace-info <(trace-cut --count 1000 timed)
    refute_output --partial cpi
}

@test "a range past the end says how long the trace is, and leaves no file" {
    length=$(length_of timed)
    trace-cut --skip $((length - 1)) --count 1 timed | trace-info
    for options in "--skip $length" "--skip 1 --count $length" '--skip 1G --count 1'; do
        read -ra words <<<"$options"
        run -1 trace-cut "${words[@]}" -o cut timed
        assert_output --partial "the trace has $length instructions"
    done
    run -1 trace-cut --thread 9 -o cut timed
    assert_output --partial 'no instructions in those threads'
    run -1 trace-cut --region 9 -o cut timed
    assert_output --partial 'no such region'
    [[ ! -e cut ]]
    run -2 trace-cut --thread one timed
    run -2 trace-cut --drop symbols timed
    run -2 trace-cut --count 0 timed
}

@test "annotations can be dropped, and later stages know that they are gone" {
    diff <(trace-cut --drop all timed | trace-dump) <(trace-dump bare)
    diff <(trace-cut --drop costs timed | trace-dump) <(cache bare | trace-dump)
    assert_equal "$(trace-cut --drop misses --skip 9 timed | ooo-timer -m mase --json |
        stat_of cycles)" "$(trace-cut --skip 9 bare | ooo-timer --json | stat_of cycles)"
}

@test "values survive a copy, and a cut drops them and says so" {
    sparc-emu --values ./regions 2>/dev/null >valued
    run -0 trace-cut --skip 10 -o cut valued
    assert_output --partial 'values were dropped'
    run -0 trace-cut --skip 10 --drop values -o cut valued
    assert_output ''
    trace-cut -o copy valued
    trace-cut --drop values -o bare valued
    assert [ $((2 * $(wc -c <bare))) -lt "$(wc -c <copy)" ]
    ooo-timer --core detailed --summary cut
}

@test "a higher level makes a smaller archive of the same trace" {
    trace-cut --level 19 -o small timed
    assert [ "$(wc -c <small)" -lt "$(wc -c <timed)" ]
    diff <(trace-dump small) <(trace-dump timed)
    trace-info --json small | jq -e '.stages[2].stats.cycles > 0'
}
