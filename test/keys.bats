#!/usr/bin/env bats
# Keys that are set and have no effect are reported, and unknown ones get a useful suggestion.
load helpers

setup_file() {
    sparc-emu --count 5k --stop -o "$BATS_FILE_TMPDIR/t" "$HELLO"
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    cp "$BATS_FILE_TMPDIR/t" .
}

# reports KEYS PIPELINE: its warnings, its notes and its JSON all name just those keys.
reports() {
    local named='s/ ha(s|ve) no effect: .*//; s/^[a-z-]+: //; s/,| and//g'
    bash -o pipefail -c "$2 --json" >report 2>warnings
    assert_equal "$(jq -r '[.stages[].unused_keys // {} | keys[]] | sort | join(" ")' report)" "$1"
    assert_equal "$(sed -E "$named" warnings | xargs -n 1 | sort | xargs)" "$1"
    assert_equal "$(jq -r '.stages[].notes[] | select(test("no effect"))' report |
        sed -E "$named" | xargs -n 1 | sort | xargs)" "$1"
}

@test "a key counts if any stage uses the value that it was given" {
    reports '' 'cache -m mase --set core.rob=64 t | ooo-timer'
    reports '' 'cache -m mase --set core.rob=64 t | trace-cut --count 4k | count-loads | ooo-timer'
    reports '' 'cache --set l1d.size=1k t | grouper --set l1d.size=1k'
    reports '' 'grouper --set l1d.size=1k t | cache'
    reports core.rob 'cache -m mase --set CORE.rob=64 t'
    reports core.rob 'cache --set core.rob=64 t | grouper --set core.rob=64 | profile'
    reports core.rob 'cache --set core.rob=64 t | trace-info'
    reports core.rob 'cache -m mase --set core.rob=64 t | ooo-timer -m mase'
    grep -q 'replaced its value' warnings
    reports pages.colors 'numa --nodes 2 --set pages.colors=4 --set pages.size=4k t'
    reports core.rob 'cache -m mase --set core.rob=64 t | ooo-timer --set core.rob=32'
    reports 'l1d.size pipeline.width' 'cache --set pipeline.width=2 t | ooo-timer --set l1d.size=1k'
    reports pipeline.width 'smt-merge t <(cache -m smt --set pipeline.width=2 t)'
}

@test "a key that is read, but cannot matter on this machine, is reported with the reason" {
    reports 'pipeline.width speculation.value_prediction store_buffer.entries' \
        'ooo-timer --set=speculation.value_prediction=perfect --set={pipeline.width,store_buffer.entries}=2 t'
    reports 'core.rob' 'ooo-timer --core simple --set core.rob=64 t'
    grep 'not modelled by the simple core' warnings
    reports 'bus.width cache.cores dram.activate dram.burst l3.mshrs' \
        'ooo-timer --memory --set={bus.width,cache.cores,dram.activate,dram.burst,l3.mshrs}=2 t'
    grep 'dram.activate and dram.burst have no effect: .* dram.banks is 0' warnings
    grep 'l3.mshrs has no effect: the machine has no l3' warnings
    reports '' 'ooo-timer --memory --set={dram.activate,dram.banks,l3.mshrs}=2 --set l3.size=1M t'
    reports 'btb.entries core.width op.load.latency oracle.data_cache' \
        'cache t | grouper --set={btb.entries,core.width,op.load.latency}=8 --set oracle.data_cache=on'
    reports l1d.replacement 'cache -m plain --l1 1k,2,16 --set l1d.replacement=fifo t'
    reports 'l2.size l2.sub_block' 'cache --curve --l2 1M,2,512 t'
    reports 'l1d.mshrs l3.ways' 'cache --set l3.ways=4 --set l1d.mshrs=1 t | grouper'
    grep 'l3.ways has no effect: the machine has no l3' warnings
    grep 'l1d.mshrs has no effect: .* without --memory' warnings
    reports latency.l3 'cache -m mase t | ooo-timer -m wide --set latency.l3=9'
    reports '' 'cache -m wide t | ooo-timer -m mase --set latency.l3=9'
}

@test "the clock's rate counts only with feedback" {
    reports clock.mhz 'ooo-timer --set clock.mhz=100 t'
    reports '' "trace-feedback sparc-emu --count 5k --stop '$HELLO' -- ooo-timer --set clock.mhz=100"
}

@test "the command that writes a file warns, and a later use withdraws the note" {
    run -0 cache -m mase --set core.rob=64 -o missed t
    assert_output 'cache: core.rob has no effect: used only by ooo-timer, smt-merge and numa'
    run -0 --separate-stderr trace-info missed
    assert_line --partial 'Note: cache: core.rob has no effect'
    assert_equal "${stderr-}" ''
    reports '' 'ooo-timer missed'
    reports core.rob 'grouper missed'
}

@test "a machine file is reported only where it differs from its preset" {
    printf 'base = mase\ncore.rob = 128\ncore.width = 2\nl1d.size = 1k\n' >based
    reports core.width 'cache -m ./based t'
    reports '' 'cache -m ./based t | ooo-timer'
    printf 'l1d.size = 1k\ncore.rob = 64\n' >bare
    reports core.rob 'cache -m <(cat bare) t'
    for preset in mase wide ultrasparc3cu; do
        for command in cache grouper; do
            $command -m $preset --show-config >shown
            reports '' 'ooo-timer -m ./shown t'
        done
        echo 'smt.contexts = 2' >>shown
        reports smt.contexts 'cache -m ./shown t'
    done
    reports '' "cache -m '$ROOT/test/fixtures/format-1/rsim.machine' t"
}

@test "a sweep warns once of a key that it varies in vain" {
    run -0 --separate-stderr trace-sweep --vary pipeline.width=1,2 --vary l1d.size=1k,2k \
        --stats cycles 'cache -m mase | ooo-timer' t
    assert_equal "$(grep -c 'pipeline.width has no effect' <<<"$output")" 4
    refute_output --partial 'l1d.size has'
    assert_regex "${stderr-}" '^trace-sweep: at 4 of 4 points, pipeline.width has no effect: [a-z ]*$'
}

# suggests WRONG RIGHT COMMAND...
suggests() {
    run -2 "${@:3}" --set "$1=1" t
    assert_output --partial "unknown key '$1'; the nearest is '$2'"
}

@test "suggestions know the usual synonyms, and the machine's own parts" {
    suggests core.rob_size core.rob ooo-timer
    suggests rob_size core.rob cache
    suggests l2.assoc l2.ways cache
    suggests L2_Associativity l2.ways cache
    suggests dcache.block_size l1d.line cache
    suggests l1.assoc l1d.ways cache
    suggests llc.size l2.size ooo-timer
    suggests llc.assoc l3.ways ooo-timer -m wide
    suggests tlb.size dtlb.entries cache
    suggests dtlb.size tlb.entries cache -m supersparc
    suggests l2.latency latency.l2 grouper
    suggests lsq.size core.memory_queue ooo-timer
    suggests issue_width core.issue_width ooo-timer
    suggests issue_width pipeline.width grouper
    suggests pipe.width pipeline.width grouper
    suggests famly.load family.load grouper
}

@test "no suggestion is made up from the user's own word" {
    for key in core.frobnicate opcod.frobnicate pipe.frobnicate categry.frobnicate.latency; do
        run -2 grouper --set $key=1 t
        assert_output --partial "unknown key '$key'; --show-config lists all"
    done
}
