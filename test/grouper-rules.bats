#!/usr/bin/env bats
# Each rule of the cycle counter, against dispatch cycles worked out by hand.
load helpers

# snippet INSTRUCTION...: traces them (see guests/snippet.S) into ./trace.
snippet() {
    printf '%s\n' "$@" >snippet.inc
    build_guest snippet.S snippet -I. -mcpu=ultrasparc3 -nostdlib -static -fno-pie -no-pie
    sparc-emu -o trace ./snippet
}

# with_cache OPTION...: adds misses to ./trace.
with_cache() {
    cache -m plain -o trace "$@" trace
}

# dispatches CYCLES [KEY=VALUE]...: the snippet's cycles, counted from 1, by both methods.
dispatches() {
    local settings=("${@:2}") method
    for method in '' --no-memo; do
        grouper ${method:+"$method"} "${settings[@]/#/--set=}" trace >timed
        assert_equal "$(trace-dump --fields symbol,cycle timed |
            awk '/^snippet/ { if (!n++) first = $2; printf "%s%d", (n > 1 ? " " : ""), $2 - first + 1 }')" "$1"
    done
}

# counted NAME VALUE: a statistic of the latest `dispatches`, which includes the code around it.
counted() {
    assert_equal "$1 $(trace-info --json timed | stat_of "$1")" "$1 $2"
}

IDEAL_FETCH=pipeline.fetch_width=0

@test "Figure 2 of the paper, without and with regrouping" {
    snippet 'ldd [%g1], %f2' 'fmuld %f4, %f18, %f6' 'faddd %f14, %f8, %f14' 'add %g1, %o4, %g1' \
        'ldd [%g2 + %i1], %f18' 'fmuld %f4, %f20, %f8' 'faddd %f16, %f10, %f16' \
        'ldd [%g2 + %i3], %f20' 'fmuld %f4, %f24, %f10' 'faddd %f2, %f12, %f2' \
        'ldd [%g2 + %i0], %f24' 'fmuld %f4, %f26, %f12' 'faddd %f4, %f6, %f4' \
        'ldd [%i2], %f26'
    dispatches '1 1 1 1 2 2 2 3 3 3 4 4 5 6' pipeline.regroup=off
    run -0 trace-dump timed
    assert_output --regexp $'fmuld +%f4, %f26, %f12[^\n]*\n\n[^\n]*faddd +%f4, %f6, %f4[^\n]*\n\n'
    dispatches '1 1 1 1 2 2 2 3 3 3 4 4 5 5'
    counted counter.FA_pipe_completion 4
    counted counter.FM_pipe_completion 4
    counted counter.DC_rd 5
}

@test "a group has a width, and one instruction for each pipeline" {
    snippet 'mov 1, %l0' 'mov 1, %l1' 'mov 1, %l2' 'ldx [%o0], %l3' 'fzero %f0' \
        'fmuld %f2, %f2, %f4' 'mov 1, %l4' 'ldx [%o0], %l5'
    dispatches '1 1 2 2 2 2 3 3' $IDEAL_FETCH
    dispatches '1 1 1 1 2 2 2 2' $IDEAL_FETCH pipes.alu=3
    dispatches '1 1 2 2 2 2 2 3' $IDEAL_FETCH pipeline.width=8
    dispatches '1 2 3 4 5 6 7 8' $IDEAL_FETCH pipeline.width=1
}

@test "a result of the same group breaks the group, or else stalls within it" {
    snippet 'mov 1, %l0' 'add %l0, 1, %l1' 'mov 1, %l2'
    dispatches '1 2 2' pipeline.regroup=off
    dispatches '1 2 3' pipeline.regroup=off pipeline.same_group_break=off
}

@test "a branch may join its compare, and a store its data but not its address" {
    snippet 'cmp %o1, 0' 'be,pn %icc, 1f' 'nop' '1: faddd %f0, %f0, %f2' \
        'add %o1, 1, %l0' 'stx %l0, [%o0]' 'add %o0, 8, %l1' 'std %f2, [%l1]'
    dispatches '1 1 1 1 2 2 2 3' $IDEAL_FETCH branch.predictor=static
    dispatches '1 2 2 2 2 3 3 4' $IDEAL_FETCH branch.predictor=static category.alu.bypass=
    dispatches '1 1 1 1 2 2 2 5' $IDEAL_FETCH branch.predictor=static category.fp_add.bypass=
}

@test "loads lock their register for two cycles, or three if they extend it" {
    snippet 'ldx [%o0], %l0' 'add %l0, 1, %l0' 'ldsb [%o0], %l1' 'add %l1, 1, %l1'
    dispatches '1 3 3 6'
    counted cycles.integer_use 3
    dispatches '1 3 3 5' family.load_signed=load
    dispatches '1 4 4 7' opcode.ldx=slow_load
}

@test "a double register depends on both its singles, and on no others" {
    snippet 'fadds %f8, %f8, %f1' 'fmuls %f0, %f0, %f9' 'fmuld %f0, %f0, %f2' 'fadds %f3, %f3, %f4'
    dispatches '1 1 5 9'
    counted counter.Rstall_FP_use 6
    dispatches '1 1 7 11' category.fp_add.latency=6
}

@test "a dependence follows its register through save and restore" {
    snippet 'ldx [%o0], %o2' 'ldx [%o0], %l0' 'save %sp, -192, %sp' 'mov %l0, %l1' 'mov %i2, %l2' \
        'restore' 'mov %l0, %l1'
    dispatches '1 2 3 4 21 22 23' category.load.latency=20
    snippet 'ldx [%o0], %l0' 'save %sp, -192, %sp' 'mov 1, %l0' 'restore' 'mov %l0, %l1'
    dispatches '1 2 3 4 21' category.load.latency=20
}

@test "an integer multiply ends its group and blocks all dispatch" {
    snippet 'nop' 'mulx %o1, %o1, %l0' 'fzero %f0' 'add %l0, 1, %l0'
    dispatches '1 1 6 8'
    counted cycles.blocking 4
    dispatches '1 2 7 9' category.multiply.break=both
    dispatches '1 1 1 8' category.multiply.break=none
}

@test "a floating-point divide holds only its own pipeline" {
    snippet 'fdivd %f0, %f2, %f4' 'faddd %f0, %f0, %f6' 'faddd %f0, %f0, %f8' \
        'fmuld %f0, %f0, %f10' 'faddd %f4, %f4, %f4'
    dispatches '1 1 2 19 21'
    counted cycles.pipe_held 16
    dispatches '1 1 2 2 21' pipes.fgm=2
}

@test "the store buffer holds eight stores and drains one in three cycles" {
    snippet '.rept 15' 'stx %g0, [%o0]' '.endr'
    # Store n leaves at 1 + 3n, and store n + 8 waits for that.
    dispatches '1 2 3 4 5 6 7 8 9 10 11 13 16 19 22'
    counted counter.Rstall_storeQ 7
    dispatches '1 2 5 9 13 17 21 25 29 33 37 41 45 49 53' store_buffer.entries=2 store_buffer.drain=4
    dispatches "$(seq -s ' ' 15)" store_buffer.model=ideal
}

@test "barriers and atomics wait for the store buffer" {
    snippet 'stx %g0, [%o0]' 'stx %g0, [%o0]' 'membar #LoadLoad' 'membar #StoreLoad' \
        'stx %g0, [%o0]' 'ldstub [%o0], %l0' 'nop'
    dispatches '1 2 3 7 8 11 36'
}

@test "block loads and stores move a register a cycle and fill the store buffer" {
    snippet 'ldda [%o0] 0xf0, %f0' 'faddd %f14, %f14, %f32' 'stda %f16, [%o0] 0xf0' \
        'stx %g0, [%o0]' 'membar #Sync'
    dispatches '1 10 11 19 38'
}

@test "the detailed queue drains slowly on a write cache miss" {
    snippet 'stx %g0, [%o0]' 'stx %g0, [%o0 + 8]' 'stx %g0, [%o0 + 64]' 'stx %g0, [%o0]' \
        'membar #Sync'
    dispatches '1 2 3 4 33' store_buffer.model=detailed wcache.penalty=10
    counted counter.WC_miss 2
    dispatches '1 2 3 4 43' store_buffer.model=detailed wcache.penalty=10 wcache.size=64 wcache.ways=1
}

@test "a load waits for a queued store that cannot pass on its data" {
    snippet 'stx %g0, [%o0]' 'stx %g0, [%o0 + 8]' 'ldx [%o0 + 8], %l0' 'ldub [%o0 + 16], %l0' \
        'ldub [%o0 + 9], %l0' 'ldub [%o0], %l0'
    dispatches '1 2 3 4 5 6'
    dispatches '1 2 3 4 7 8' store_buffer.model=detailed wcache.penalty=0
    counted counter.Re_RAW_miss 2
    dispatches '1 2 3 4 17 18' store_buffer.model=detailed wcache.penalty=0 pipeline.recirculation=10
}

@test "a load that last hit the P-cache is steered, and replayed if it then misses" {
    # The last load hits twice, and the third time reads a line that was never prefetched.
    snippet 'prefetch [%o0], 0' 'mov %o0, %l0' \
        '1: ldx [%o0], %l1' 'ldd [%l0], %f0' 'add %l0, 32, %l0' \
        'subcc %o1, 1, %o1' 'bg,a %icc, 1b' 'rd %y, %g0'
    local simple=("$IDEAL_FETCH" branch.predictor=static)
    dispatches '1 1 2 3 3 3 3 4 5 6 6 6 6 7 8 9 9 9 9' "${simple[@]}"
    dispatches '1 1 2 3 3 3 3 4 5 5 5 6 6 7 8 9 9 9 9' "${simple[@]}" pcache.enabled=on
    counted counter.PC_port1_rd 2
    dispatches '1 1 2 3 3 3 3 4 5 5 5 6 6 7 8 14 14 14 14' "${simple[@]}" pcache.enabled=on \
        pipeline.recirculation=5
    counted counter.Re_PC_miss 5
}

@test "the P-cache fills on a data cache miss, and a store invalidates it" {
    snippet 'nop' 'ldx [%o0 + 512], %l0' 'ldd [%o0], %f0' 'ldd [%o0 + 32], %f0' \
        'ldd [%o0 + 64], %f0' 'stx %g0, [%o0 + 64]' 'ldd [%o0 + 96], %f0'
    with_cache --l1d 1k,1,32 --l2 64k,1,1024
    local latencies=(latency.l2=10 latency.memory=100 "$IDEAL_FETCH")
    dispatches '1 101 112 123 134 135 146' "${latencies[@]}"
    dispatches '1 101 112 113 114 115 126' "${latencies[@]}" pcache.enabled=on
    dispatches '1 101 112 113 124 125 136' "${latencies[@]}" pcache.enabled=on pcache.next_line=off
}

@test "a misprediction costs eight cycles after the branch's group" {
    snippet 'cmp %o1, 3' 'be,pn %icc, 1f' 'nop' '1: fzero %f0'
    dispatches '1 1 1 10' branch.predictor=last-outcome $IDEAL_FETCH
    counted counter.IU_Stat_Br_miss_taken 1
    dispatches '1 1 1 5' branch.predictor=last-outcome branch.penalty=3
    dispatches '1 1 1 1' $IDEAL_FETCH
}

@test "the return stack predicts a return, even past a tail call" {
    snippet 'call 1f' 'nop' 'ba,a leave' '1: save %sp, -192, %sp' 'call 2f' 'restore' '2: retl' 'nop'
    dispatches '1 1 2 3 4 5 5 6' $IDEAL_FETCH
    counted counter.Dispatch_rs_mispred 0
    dispatches '1 1 2 3 4 5 5 14' $IDEAL_FETCH branch.return_stack=0
    counted counter.Dispatch_rs_mispred 8
}

@test "a taken branch costs two fetch cycles, unless fetch had run ahead" {
    snippet 'ba 1f' 'nop' 'nop' '1: nop'
    dispatches '1 1 4'
    counted counter.Dispatch0_br_target 2
    snippet 'mulx %o1, %o1, %l0' 'ba 1f' 'nop' 'nop' '1: nop'
    dispatches '1 6 6 6'
    dispatches '1 6 6 8' pipeline.fetch_ahead=0
}

@test "fetch stops at the end of a line, and at a second branch" {
    snippet 'ba 1f' 'nop' '.skip 20' '1: nop' 'nop'
    dispatches '1 1 4 5'
    dispatches '1 1 4 4' pipeline.fetch_line=64
    snippet 'brz,pn %o1, 1f' 'nop' 'brz,pn %o1, 1f' '1: nop'
    dispatches '1 1 4 4' branch.predictor=static
    counted counter.Dispatch0_2nd_br 2
}

@test "an annulled delay slot takes a place in its group" {
    snippet 'brz,a,pn %o1, 1f' 'mulx %o1, %o1, %l0' '1: nop' 'nop' 'fzero %f0'
    dispatches '1 1 1 2' branch.predictor=static $IDEAL_FETCH
}

@test "a load's miss stalls everything; a store's only slows the buffer" {
    snippet 'nop' 'ldx [%o0], %l0' 'ldx [%o0 + 32], %l1' 'add %l1, 1, %l1' \
        'stx %g0, [%o0 + 64]' 'stx %g0, [%o0 + 2048]' 'prefetch [%o0 + 1024], 0' 'membar #Sync'
    with_cache --l1d 1k,1,32 --l2 64k,1,1024 --set dtlb.entries=4
    # The first load waits 50 + 100; the stores leave at 167 and 167 + 3 + 100.
    dispatches '1 151 162 164 164 165 166 270' latency.l2=10 latency.memory=100 latency.tlb=50 \
        $IDEAL_FETCH
    counted cycles.dcache_miss 10
    counted counter.DC_rd_miss 2
    counted counter.DC_wr_miss 2
    counted counter.DTLB_miss 1
}

@test "fetch that has run ahead hides part of an instruction cache miss" {
    snippet '.rept 9' 'inc %l0' '.endr'
    with_cache --l1i 1k,1,32 --l2 64k,1,1024
    # The ninth is fetched four cycles before the eighth dispatches, and arrives 10 later.
    dispatches '1 2 3 4 5 6 7 8 14' latency.l2=10
    dispatches '1 2 3 4 5 6 7 8 18' latency.l2=10 $IDEAL_FETCH
}

@test "a window trap costs its handler's stores and a fixed time" {
    snippet 'save %sp, -192, %sp' 'flushw' 'nop'
    # 24 cycles, then sixteen stores and flushw itself.
    dispatches '1 42 43' store_buffer.model=ideal
    counted window_traps 1
    counted cycles.window_trap 40
    counted counter.DC_wr 16
    # The sixteenth store dispatches 24 cycles after the first.
    dispatches '1 51 52'
}

@test "the marker instruction is counted" {
    snippet 'sethi %hi(0xfc000), %g0' 'nop' 'sethi %hi(0xfc000), %g0'
    dispatches '1 1 2'
    counted counter.SW_count_0 2
}
