#!/usr/bin/env bats
# Checks tracepipe-internals(7) against the source tree that it describes.
load helpers

PAGE=$ROOT/man/tracepipe-internals.7

# arguments_of MACRO: the first argument of each use of the macro.
arguments_of() {
    sed -En "s/^\.(It )?$1 ([^ ]+).*/\2/p" "$PAGE" | sort -u
}

@test "every path and function that the page names exists" {
    cd "$ROOT"
    local missing=() name
    for name in $(arguments_of Pa); do
        [[ -e $name ]] || missing+=("$name")
    done
    for name in $(arguments_of Fn); do
        grep -rqE --include='*.c' "^[a-z].*[ *]$name\(" filters formats lib || missing+=("$name")
    done
    assert_equal "${missing[*]}" ""
    (($(arguments_of Pa | wc -l) > 50 && $(arguments_of Fn | wc -l) > 10))
}

@test "every directory of lib and formats has its line" {
    cd "$ROOT"
    run -0 comm -23 <(find formats lib/* -type d ! -empty ! -path '*/presets/*' | sort) \
        <(sed -n 's/^\.It Pa //p' "$PAGE" | sort)
    assert_output ""
}

@test "the page has the layers that test/layers enforces" {
    assert_equal "$(sed -n '/^\.Sh LAYERS/,/^\.Ed/p' "$PAGE" | sed '1,/^\.Bd/d; $d' |
        cut -c -26 | tr -s ' ' | sed 's/ $//' | tac)" \
        "$(sed -n "/^rows='/,/'\$/p" "$ROOT/test/layers" | sed "s/^rows=//; s/'//")"
}

@test "the page's filter compiles and runs" {
    sed -n '/^#include/,/^}$/p' "$PAGE" >trace-blocks.c
    local flags
    read -ra flags < <(pkg-config --cflags --libs libzstd libxxhash jansson inih)
    cc -Wall -Werror -D_GNU_SOURCE -iquote "$ROOT" -iquote "$ROOT/lib/base" -o trace-blocks \
        trace-blocks.c "$ROOT/build/internal.a" "${flags[@]}" -lm -pthread
    # Three fetches of one address are three executions of a block of one instruction.
    printf '2 400\n2 400\n2 400\n' | trace-import >loop
    assert_equal "$(./trace-blocks loop | trace-info --json | stat_of blocks)" 3
}
