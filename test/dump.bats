#!/usr/bin/env bats
# trace-dump and trace-info, on test/clients/sample-trace.c, whose every figure is known.
load helpers

# The rows of standard input, with "|" for each tab.
rows() {
    trace-dump "$@" | tr '\t' '|'
}

@test "--fields gives one row an executed instruction, with no annulled slot or trap work" {
    run -0 rows --fields thread,pc,word,op,addr,cycle < <(sample-trace sparcv9 2)
    assert_output - <<'EOF'
0|0x1000|0xc25a0000|ldx|0x8000|1
0|0x1004|0x82006001|inc||9
0|0x1008|0x32bffffe|bne||9
0|0x1010|0x9de3bf50|save||10
0|0x1014|0xc2222004|st|0x9004|10
1|0x1000|0xc25a0000|ldx|0x8008|11
1|0x1004|0x82006001|inc||19
1|0x1008|0x32bffffe|bne||19
1|0x1010|0x9de3bf50|save||20
1|0x1014|0xc2222004|st|0x9004|20
EOF
}

@test "the other fields" {
    run -0 rows -f 'index, SYMBOL,class,branch,taken,access,size,miss,fetch_miss,costs' \
        < <(sample-trace sparcv9 1)
    assert_output - <<'EOF'
0|main|load|||load|8|l1+l2+memory|l1|issue=1
1|main+0x4|alu|||||||issue=1,wait=7
2|main+0x8|branch|conditional|0|||||wrong=1
3|odd\x09\x1b[2J\xff|alu|||||||issue=1
4|odd\x09\x1b[2J\xff+0x4|store|||store|4|tlb||
EOF
}

@test "the listing separates groups and marks what is not an instruction" {
    sample-trace sparcv9 1 | trace-dump | sed 's/  */ /g; s/^ //' >listing
    diff - listing <<'EOF'
thread cycle pc symbol word instruction details
0 1 0x1000 main 0xc25a0000 ldx [ %o0 ], %g1 fetch miss l1 load 8 at 0x8000 miss l1+l2+memory [issue=1]

0 9 0x1004 main+0x4 0x82006001 inc %g1 [issue=1 wait=7]
0 9 0x1008 main+0x8 0x32bffffe bne,a 1000 <main> not taken [wrong=1]
0 9 0x100c main+0xc 0x01000000 nop (annulled)
0 9 0x1010 odd\x09\x1b[2J\xff (trap work) store 8 at 0x7ff00

0 10 0x1010 odd\x09\x1b[2J\xff 0x9de3bf50 save %sp, -176, %sp [issue=1]
0 10 0x1014 odd\x09\x1b[2J\xff+0x4 0xc2222004 st %g1, [ %o0 + 4 ] store 4 at 0x9004 miss tlb
0 -- syscall number=4 result=-9

Warning: the guest ./pro\x1bg was killed by signal 11: bad \xc2\x9b address
EOF
}

@test "another instruction set has classes and no words" {
    run -0 rows -f word,op,asm --count 2 < <(sample-trace x86-64 1)
    assert_output $'|load|load\n|alu|alu'
}

@test "several accesses are listed, an untimed trace has no cycle, and data alone has no row" {
    printf 'w 10 4\ni 400 4\nr 20 4\nw 30 2\n' | trace-import --from xdin -o t
    run -0 --separate-stderr rows -f pc,addr,access,size,cycle t
    assert_output '0x400|0x20,0x30|load,store|4,2|'
    [[ ${stderr-} == *'1 data records'* ]]
    run -0 trace-dump t
    assert_line --regexp '\(data\) +store 4 at 0x10$'
}

@test "--skip and --count agree with the whole, from an index and from a pipe" {
    sample-trace sparcv9 1000 >t
    trace-dump -f index,pc,addr,miss,cycle t >all
    for skip in 0 3 5 999 1000 1001 2003 4999 5000 7000; do
        sed -n "$((skip + 1)),$((skip + 7))p" all >expected
        trace-dump -f index,pc,addr,miss,cycle --skip "$skip" --count 7 t | cmp - expected
        cmp <(trace-dump --skip "$skip" --count 7 t) \
            <(sample-trace sparcv9 1000 | trace-dump --skip "$skip" --count 7)
    done
    assert_equal "$(trace-dump -f index --skip 4k --count 0x2 t)" $'4000\n4001'
    assert_equal "$(trace-dump -f index --count 0 t)" ""
}

@test "--skip uses the index, and so passes over damage that trace-info finds" {
    sample-trace sparcv9 4000 >t
    printf 'damage' | dd of=t bs=1 seek=$(($(wc -c <t) / 2)) conv=notrunc status=none
    run -1 trace-info t
    run -0 trace-dump -f index --skip 19999 t
    assert_output 19999
}

@test "an unknown or empty field is bad usage" {
    run -2 trace-dump --fields pc,adr
    assert_output --partial "unknown field 'adr': expected thread, index"
    run -2 trace-dump --fields pc,
}

@test "trace-info counts what the stream holds" {
    sample-trace sparcv9 1001 >t
    trace-info --json t >report
    assert_equal "$(jq -c '.stream | del(.bytes, .bits_per_instruction, .modules)' report)" \
        "$(jq -cn '{format_version: 1, compressed: true, instructions: 5005, accesses: 3003,
            events: 1001, blocks: 2, restart_points: 6,
            threads: [{thread: 0, instructions: 2505}, {thread: 1, instructions: 2500}]}')"
    jq -e --argjson bytes "$(wc -c <t)" '.stream | .bytes == $bytes and
        (.bits_per_instruction - 8 * $bytes / 5005 | fabs) < 1e-9 and
        .modules == [{path: "./pro\\x0ag", build_id: "abcd", start: "0x1000", "end": "0x2000", symbols: 2}]' report
    assert_equal "$(jq -c '[.stages[].tool]' report)" '["sample-trace"]'
    assert_equal "$(stat_of rounds <report)" 1001
    sample-trace sparcv9 0 | trace-info --json |
        jq -e '.stream | .compressed == false and .instructions == 0 and .bits_per_instruction == 0'
}

@test "trace-info prints provenance, and no control character from the stream" {
    sample-trace sparcv9 2 >t
    run -0 trace-info t
    assert_line --regexp '^  instructions +10$'
    assert_line --partial "prog 'it'\\''s'"
    assert_line "== sample-trace 'a b'  (machine future)"
    assert_line '  rounds  2'
    assert_line --partial 'Warning: the guest ./pro\x1bg was killed by signal 11'
    { trace-info t && trace-info --json t; } >text
    run -1 env LC_ALL=C grep '[^ -~]' text
}

@test "the rows of a real run are its instructions, with the words that objdump finds" {
    sparc-emu -o t "$HELLO"
    trace-dump -f pc,word,op t >all
    assert_equal "$(wc -l <all)" "$(trace-info --json t | stat_of instructions)"
    sparc64-linux-gnu-objdump -dz "$HELLO" | awk '/^ +[0-9a-f]+:/ {
        sub(/:/, "", $1); sub(/,.*/, "", $6); print "0x" $1 "\t0x" $2 $3 $4 $5 "\t" $6 }' >known
    run -1 grep -vxFf known all
}

@test "the misses in a listing add up to those that cache reports" {
    # No SPARC access spans two of these lines, which would be two misses in one place.
    sparc-emu "$HELLO" | cache -m plain --l1 8k,1,64 >t
    assert_equal "$(trace-dump t | grep -o 'miss l1' | wc -l)" \
        "$(trace-info --json t | stat_of l1.misses)"
}

@test "a trace under gzip, xz or bzip2 is refused with the cure" {
    for compressor in gzip xz bzip2; do
        sparc-emu "$HELLO" 2>/dev/null | "$compressor" >packed
        run -1 trace-info packed
        assert_output --partial 'decompress it'
    done
}
