#!/usr/bin/env bats
# trace-import and trace-export.
load helpers

# as_xdin [ARGUMENT]...: what trace-import makes of them.
as_xdin() {
    trace-import "$@" | trace-export --to xdin
}

# refuses MESSAGE [ARGUMENT]...: trace-import fails with it, and leaves no file and no report.
refuses() {
    run --separate-stderr -1 trace-import --summary -o out.trace "${@:2}"
    assert_output ''
    # shellcheck disable=SC2154 # set by run
    [[ $stderr == *"$1"* ]] || fail "expected '$1' in: $stderr"
    assert_equal "$(find . -name '*out.trace*')" ''
}

# A loop over random addresses, long enough for many buffers and two batches.
long_xdin() {
    awk 'BEGIN { for (i = 0; i < 140000; i++)
        printf "i %x 4\n%s %x 8\n", 4096 + i % 7 * 4, i % 7 == 3 ? "w" : "r", int(rand() * 2^30) }'
}

write_samples() {
    printf '2 400\n0 abc0\n2 404\n1 7fffdead0\n' >din
    printf 'i 400 4\nr abc1 10\nw 7fffdead0 1\n' >xdin
    printf 'I  00000400,3\n L 0000abc1,16\n M 7fffdead0,4\n' >lackey
    printf 'r abc1\nw 7fffdead0\n' >rw
}

# record PC IS_BRANCH TAKEN DESTINATIONS SOURCES STORE LOAD: the register lists as numbers.
record() {
    local field byte
    for field in "$1:8" "$2:1" "$3:1" "$4:2" "$5:4" "$6:8" 0:8 "$7:8" 0:8 0:8 0:8; do
        for ((byte = 0; byte < ${field#*:}; byte++)); do
            printf '\\x%02x' $((${field%:*} >> 8 * byte & 255))
        done
    done
}

# A load, a call that is not marked as a branch, its return, and a conditional branch both ways.
write_champsim() {
    printf '%b' "$(record 0x400 0 0 0x03 0x04 0 0xabc0
        record 0x403 0 0 0x061a 0x061a 0x7ff8 0
        record 0x900 0 0 0x061a 0x06 0 0x7ff8
        record 0x408 1 1 0x1a 0x191a 0 0
        record 0x408 1 0 0x1a 0x191a 0 0
        record 0x40a 0 0 0 0 0 0)" >champsim
}

@test "din has six labels, four bytes and rounded addresses, and ignores the rest of a line" {
    printf '0 13\n1 0x20 8 note\n2 401\n3 30\n4 40\n5 FFFFFFFFFFFFFFFF\n' >in
    run -0 as_xdin in
    assert_output $'r 10 4\nw 20 4\ni 400 4\nm 30 4\nc 40 4\nv fffffffffffffffc 4'
}

@test "din and xdin come back the same" {
    { printf 'r 1 ffff\nm 0 1\ni 3 f\nc 0 0\nv 20 40\ni 3 f\n' && long_xdin; } >in
    trace-import in -o in.trace
    trace-export --to xdin in.trace | cmp - in
    tail -n +7 in | trace-import | trace-export --to din | sed 's/.$/0/' >in.din
    trace-import in.din | trace-export --to din | cmp - in.din
    assert_equal "$(wc -l <in.din)" 280000
}

@test "lackey sizes are decimal and M is a load and a store; rw is one byte" {
    write_samples
    run -0 as_xdin lackey
    assert_output $'i 400 3\nr abc1 10\nr 7fffdead0 4\nw 7fffdead0 4'
    run -0 as_xdin rw
    assert_output $'r abc1 1\nw 7fffdead0 1'
}

@test "text as people save it reads as clean text, detected or named" {
    write_samples
    for format in din xdin lackey rw; do
        expected=$(as_xdin --from "$format" "$format")
        mkdir "saved-$format" && cd "saved-$format"
        clean=../$format
        sed 's/$/\r/' "$clean" >crlf
        tr '\n' '\r' <"$clean" >cr
        { printf '\xef\xbb\xbf' && cat "$clean"; } >bom
        iconv -t UTF-16 crlf >utf16
        iconv -t UTF-16BE "$clean" >utf16be
        tr ' ' '\t' <"$clean" >tabbed
        sed 's/.*/  & /' "$clean" >padded
        sed 's/.*/\U&/' "$clean" >upper
        sed 's/.*/\L&/' "$clean" >lower
        sed -E 's/([^ ] +)/\10x/' "$clean" >prefixed
        sed G "$clean" >blank-lines
        sed 's/.*/# note\n& # note\n\/\/ note\n; note/' "$clean" >comments
        sed '1i A trace of gcc, run 2' "$clean" >title
        sed '1i ==77== Command: ls\n--77-- verbose' "$clean" >valgrind
        head -c -1 "$clean" >no-last-newline
        for file in *; do
            assert_equal "$file $(as_xdin "$file" 2>/dev/null)" "$file $expected"
        done
        assert_equal "$(as_xdin --from "$format" <utf16)" "$expected"
        cd ..
    done
}

@test "a title is announced, and a damaged first record is not taken for one" {
    printf 'op address\nr 10\n' >in
    run -0 trace-import in -o in.trace
    assert_output --partial 'in:1: taking this line for a title'
    for first in 'x 10' 'r 1g' 'r' 'r10' 'rr 10' '12 34' 'r g1' 'load 0x10'; do
        printf '%s\nr 10\n' "$first" >in
        refuses 'in:1: expected' in
    done
}

@test "a bad line is an error with its number" {
    while IFS='|' read -r format good bad; do
        printf '%s\n\n%s\n%s\n%s\n' "$good" "$good" "$bad" "$good" >in
        refuses 'in:4: expected' --from "$format" in
    done <<'END'
din|2 400|6 400
din|2 400|2
din|2 400|2 40g0
din|2 400|2 10000000000000000
din|2 400|Another title
xdin|r 1 4|r 1
xdin|r 1 4|r 1 0
xdin|r 1 4|r 1 10000
xdin|r 1 4|r -1 4
xdin|r 1 4|q 1 4
lackey|I  400,3|I  400
lackey|I  400,3| L 400,a
lackey|I  400,3| L 400,4294967300
lackey|I  400,3|Hello from the program
rw|r 1|r 1 4
rw|r 1|r 0x
END
    { long_xdin && echo 'r 1'; } >in
    refuses 'in:280001: expected a size' in
    printf 'r 1\nr 2\0\n' >in
    refuses 'in:2: a NUL' in
}

@test "detection names the candidates when it is not certain" {
    printf 'r 10\nr 10 4\n' >in
    refuses 'in:2: the lines are not all in one format; the trace could be xdin or rw' in
    printf '302d28 n\n' >in
    refuses 'in:1: the line is in no known format; name the format with --from din, xdin' in
    printf 'R 10 4\nW 20 16\n' >in
    refuses 'in:2: the trace could be xdin, but the size looks decimal' in
    run -0 as_xdin --from xdin in
    assert_line 'w 20 16'
}

@test "an input without references is refused" {
    : >in
    refuses 'in is empty' in
    gzip in
    refuses 'in.gz is empty' in.gz
    printf '# 0 3019b6c8 2\n' >in
    refuses 'holds no references' --from din in
    refuses 'cannot read .: Is a directory' .
    refuses 'cannot open absent' absent
}

@test "a lackey log must agree with its own count" {
    printf '==5== Lackey, an example\nSB 400\nI  400,3\n S 10,4\nI  403,1\n' >short
    { cat short && printf '==5==   guest instrs:  2\n==5==   guest instrs : SB entered = 6 : 10\n'; } >log
    run -0 trace-import log -o log.trace
    assert_output ''
    sed 's/instrs:  2/instrs:  1,002/' log >miscounted
    refuses 'Valgrind counted 1002 instructions but the log holds 2' miscounted
    run -0 trace-import short -o cut.trace
    assert_output --partial "lacks Valgrind's closing lines"
    assert_equal "$(grep -v '^I' log | as_xdin)" 'w 10 4'
}

@test "compression is told by content, and a cut or damaged file is refused" {
    long_xdin | sed -n 1,30000p >in
    for tool in gzip xz bzip2 zstd; do
        "$tool" <in >packed
        as_xdin packed | cmp - in
        cat packed packed | as_xdin | cmp - <(cat in in)
        size=$(wc -c <packed)
        for length in 5 30 $((size / 2)) $((size - 1)) $((size + 3)) $((size + 30)); do
            head -c "$length" <(cat packed packed) >short
            refuses "the $tool data is cut off or damaged" short
        done
        { head -c -3 packed && printf XYZ; } >damaged
        refuses "the $tool data is cut off or damaged" damaged
    done
}

@test "archives, programs and streams are refused by name" {
    write_samples
    for options in --format=gnu --format=v7 --gzip --xz; do
        tar "$options" -cf in din
        refuses 'in is a tar archive' in
        refuses 'in is a tar archive' --from champsim in
    done
    trace-import din -o in
    refuses 'in is a tracepipe trace already' in
    refuses 'is a program' "$ROOT/bin/trace-import"
}

@test "ChampSim records give branches by their registers, and come back" {
    write_champsim
    xz <champsim | trace-import -o in.trace --json >report
    for pair in instructions=6 loads=2 stores=1 branches.call=1 branches.return=1 \
        branches.conditional=2 branches.conditional_taken=1; do
        assert_equal "${pair%=*}=$(stat_of "${pair%=*}" <report)" "$pair"
    done
    trace-export --to champsim in.trace -o again
    # Only the two flags of the call and of the return differ.
    assert_equal "$(cmp -l champsim again | awk '{ print $1 }' | xargs)" '73 74 137 138'
}

@test "a partial record, a damaged one and a fork's records are refused" {
    write_champsim
    head -c -1 champsim >in
    refuses 'record 6 has only 63 of its 64 bytes' in
    { cat champsim && head -c 64 /dev/zero; } >in
    refuses 'record 7, at byte 384, is not a ChampSim record' --from champsim in
    for extra in 8 32; do
        for _ in 1 2 3 4 5 6 7 8; do
            head -c 64 champsim && printf "%${extra}s" ''
        done >in
        refuses "records seem to be $((64 + extra)) bytes long" in
    done
}

@test "export refuses what the format cannot hold, and a cut stream, leaving no file" {
    echo 'r 10' | trace-import -o data.trace
    run -1 trace-export --to champsim data.trace -o out
    assert_output --partial 'belong to no instruction'
    echo 'v 0 0' | trace-import -o flush.trace
    run -1 trace-export --to din flush.trace -o out
    assert_output --partial 'use --to xdin'
    head -c -20 data.trace >cut.trace
    run -1 trace-export --to din cut.trace -o out
    assert [ ! -e out ]
    run -1 trace-export --to din data.trace -o /dev/full
    assert_output --partial 'No space left'
    run -2 trace-export data.trace
    assert_output --partial '--to din, xdin or champsim'
}

@test "a SPARC trace exports each instruction, and returns match calls" {
    sparc-emu -o in.trace "$ROOT/build/examples/hello" >/dev/null
    instructions=$(trace-info --json in.trace | stat_of instructions)
    trace-export --to champsim in.trace -o records
    trace-import --json records >report
    assert_equal "$(stat_of instructions <report)" "$instructions"
    assert_equal "$(stat_of branches.other <report)" 0
    # Only the calls that lead to exit are still open.
    open=$(($(stat_of branches.call <report) + $(stat_of branches.indirect_call <report) -
        $(stat_of branches.return <report)))
    assert [ "$open" -ge 1 -a "$open" -le 8 ]

    # Without delay slots, only a branch breaks the run of addresses.
    assert_equal "$(od -An -v -w64 -tu2 --endian=little -N2000000 records |
        awk 'NR > 1 && $1 != (pc + 4) % 65536 && !flags { gaps++ } { pc = $1; flags = $5 }
             END { print NR, gaps + 0 }')" '31250 0'

    # Dinero's view has the same misses as the trace itself.
    misses() {
        cache -m plain --l1i 1k,2,32 --l1d 1k,2,32 --json |
            jq -c '.stages[-1].stats | [.["l1i.accesses", "l1i.misses", "l1d.misses"]]'
    }
    assert_equal "$(trace-export --to xdin in.trace | trace-import | misses)" "$(misses <in.trace)"
}

@test "ChampSim records hold one thread" {
    build_guest two-threads.c threads -static -pthread
    sparc-emu -o in.trace ./threads
    run -1 trace-export --to champsim in.trace -o out
    assert_output --partial 'choose it with trace-cut --thread'
    assert [ ! -e out ]
}
