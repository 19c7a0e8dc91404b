#!/usr/bin/env bats
# profile: call stacks and arcs, through every way of leaving a function.

load helpers

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    export CALLS=$PWD/calls
    build_guest profile-calls.c calls -static -pthread
}

# stacks TRACE: the folded stacks from main on, without their counts.
stacks() {
    profile --format folded "$@" | sed -n 's/^.*;main;/main;/; s/ [0-9]*$//p'
}

# inclusive FUNCTION TRACE [OPTION]...: its calls and its inclusive instructions.
inclusive() {
    profile --inclusive --format tsv "${@:2}" | awk -F '\t' -v name="$1" '$1 == name { print $3, $4 }'
}

# check_inclusive FUNCTION TRACE: main calls it once, so its cost is all that ran until main went on.
check_inclusive() {
    local plain
    plain=$(trace-dump --fields symbol "$2" | awk -v name="$1" '
        { sub(/\+.*/, "") }
        $0 == name && !count { inside = 1 }
        $0 == "main" { inside = 0 }
        inside { count++ }
        END { print count }')
    assert_equal "$(inclusive "$1" "$2")" "1 $plain"
}

# check_balance TRACE [OPTION]...: Magnusson's E(B) = E(A) + BT(B) - BF(A) for every instruction,
# where E counts fetches and a branch is left from its delay slot.
check_balance() {
    profile --by instruction --metrics instructions,annulled --format tsv "$@" >counts 2>/dev/null
    profile --by arc --format tsv "$@" >arcs 2>/dev/null
    # shellcheck disable=SC2016 # awk's own variables
    run -0 awk -F '\t' '
        function number(hex,    i, value) {
            for (i = 3; i <= length(hex); i++)
                value = value * 16 + index("0123456789abcdef", substr(hex, i, 1)) - 1
            return value
        }
        function flow(pc, offset, count) {
            if (pc != "")
                excess[sprintf("%.0f", number(pc) + offset)] += count
        }
        FNR == 1 { next }
        FILENAME == "counts" { flow($1, 0, -$7 - $8); flow($1, 4, $7 + $8); next }
        $1 == "leave" { flow($2, 0, -$6); next }
        $1 != "not_taken" { flow($2, 8, -$6); flow($3, 0, $6) }
        END { for (pc in excess) { seen++; if (excess[pc]) print pc, excess[pc] } print (seen > 50) }
    ' counts arcs
    assert_output 1
}

# check_case NAME STACK...: these stacks occur, and the stack is right afterwards.
check_case() {
    sparc-emu -o case.trace "$CALLS" "$1"
    run -0 stacks case.trace
    for stack in "${@:2}" "$1;after;leaf" 'after;leaf'; do
        assert_line --regexp "^main;$stack\$"
    done
    assert_equal "$(grep -c ';after$' <<<"$output")" 2
    check_inclusive "$1" case.trace
    check_balance case.trace
}

@test "tail calls, from a leaf routine and from a window" {
    check_case tail 'tail;tail_from_window;tail_from_leaf;leaf' 'tail;tail_from_window;leaf'
}

@test "mutual recursion is counted once" {
    check_case recursion 'recursion;even;odd' 'recursion;even;leaf'
    run -0 profile --by call --metrics instructions --format tsv case.trace
    assert_line $'odd\teven\t10\t0'
    assert_line --regexp $'^even\todd\t10\t[1-9]'
    assert_regex "$(inclusive even case.trace)" '^11 '
    run -0 profile --by call --top 0 case.trace
    assert_line --regexp ' 10 +recursively calls even$'
}

@test "longjmp" {
    check_case jumping 'jumping;fall;.*longjmp.*'
}

@test "a signal handler that returns" {
    check_case raising 'raising;.*raise;.*;handler;leaf'
}

@test "a fault whose handler leaves by siglongjmp" {
    check_case faulting 'faulting;touch;handler;leaf'
}

@test "recursion deeper than the frames kept" {
    sparc-emu -o case.trace "$CALLS" deep
    run -0 stacks case.trace
    assert_line --regexp ';descend;even;odd$'
    assert_line --regexp ';descend;after;leaf$'
    assert_regex "$(inclusive odd case.trace)" '^200000 '
}

@test "threads have their own stacks and counts" {
    sparc-emu -o case.trace "$CALLS" threads
    assert_regex "$(inclusive worker case.trace)" '^2 '
    assert_equal "$(stacks case.trace | grep -c 'worker;leaf$')" 1
    profile --by thread --metrics instructions --format tsv case.trace | sed 1d | sort >ours
    trace-dump --fields thread case.trace | sort | uniq -c | awk '{ print $2 "\t" $1 }' | diff - ours
    assert_equal "$(wc -l <ours)" 3
    check_balance case.trace
}

@test "a C++ exception, with demangled names" {
    sparc64-linux-gnu-g++ -O2 -g -static -o throw "$ROOT/test/guests/profile-throw.cc"
    sparc-emu -o case.trace ./throw
    run -0 stacks case.trace
    assert_line 'main;catching;shapes::middle(int);shapes::thrower<int>(int);__cxa_throw'
    assert_line --regexp '^main;catching;shapes::middle\(int\);shapes::Guard::~Guard\(\)'
    assert_line 'main;catching;after'
    assert_line 'main;after'
    check_inclusive catching case.trace
    run -0 profile --annotate shapes::thrower case.trace
    assert_output --partial 'throw value;'
}

@test "a dynamically linked program" {
    build_guest profile-calls.c dynamic -pthread
    sparc-emu -o case.trace ./dynamic jumping
    run -0 stacks case.trace
    assert_line 'main;jumping;after;leaf'
    assert_line --regexp '^main;jumping;fall;_*(sig)?longjmp$'
    refute_output --partial '.plt;'
    check_inclusive jumping case.trace
    run -0 profile --by line --top 0 case.trace
    assert_line --regexp 'profile-calls.c:[0-9]+ fall$'
    assert_line --partial '[libc.so.6]'
}

@test "a 32-bit program, whose longjmp is only a jump" {
    build_guest profile-calls.c calls32 -m32 -static -pthread
    CALLS=./calls32 check_case jumping 'jumping;fall;.*longjmp.*'
    CALLS=./calls32 check_case faulting 'faulting;touch;handler;leaf'
}

@test "a trace that starts inside a call finds the callers as it returns to them" {
    sparc-emu -o whole.trace "$CALLS" recursion
    start=$(trace-dump --fields symbol whole.trace | awk '/^leaf/ && !at { at = NR } END { print at }')
    sparc-emu --skip "$start" -o case.trace "$CALLS" recursion
    run -0 --separate-stderr profile --format folded case.trace
    for stack in leaf even odd 'recursion;after;leaf' 'main;after;leaf'; do
        assert_line --regexp "^$stack [0-9]+\$"
    done
    check_balance case.trace
}

@test "a warm-up that ends inside a call keeps the callers" {
    sparc-emu -o case.trace "$CALLS" inlining
    start=$(trace-dump --fields symbol case.trace | awk '/^inlining/ && !at { at = NR } END { print at }')
    read -r _ whole < <(inclusive inlining case.trace)
    assert_equal "$(inclusive inlining case.trace --warmup $((start + 100)) 2>/dev/null)" "0 $((whole - 101))"
    run -0 stacks --warmup $((start + 100)) case.trace
    assert_line 'main;inlining'
    for offset in 100 101 102 103 104 105; do
        check_balance case.trace --warmup $((start + offset))
    done
}

@test "an inlined line is named with the function that it came from" {
    sparc-emu -o case.trace "$CALLS" inlining
    line=$(grep -n 'the inlined load' "$ROOT/test/guests/profile-calls.c" | cut -d : -f 1)
    run -0 profile --by line --metrics loads case.trace
    assert_line --regexp " 4,096  profile-calls.c:$line table_at in inlining$"
    run -0 profile --annotate inlining case.trace
    assert_line --partial "profile-calls.c:$line (table_at, inlined at profile-calls.c:$((line + 7)))"
}
