#!/usr/bin/env bats
# Files that earlier releases wrote still open, whole. Never remake a fixture: add a folder.
# The traces are of test/guests/freestanding.c.
load helpers

FIRST=$ROOT/test/fixtures/format-1

@test "each released trace holds the instructions that it always did" {
    local contents name rows digest
    for contents in "$ROOT"/test/fixtures/format-*/contents; do
        while read -r name rows digest; do
            trace-info "${contents%/*}/$name" >/dev/null
            trace-dump --fields thread,pc,word,addr,size,class,branch,taken,miss,fetch_miss,cycle \
                "${contents%/*}/$name" >rows
            assert_equal "$(wc -l <rows)" "$rows"
            assert_equal "$(sha256sum <rows | cut -c 1-16)" "$digest"
        done <"$contents"
    done
}

@test "the newest format version has fixtures" {
    sparc-emu -o new.trace "$HELLO"
    assert [ -s "$ROOT/test/fixtures/format-$(trace-info --json new.trace | jq .stream.format_version)/contents" ]
}

@test "version 1's symbols, costs, values and sample weights are still understood" {
    run -0 profile "$FIRST/timed.trace"
    assert_output --partial ' sort'
    assert_equal "$(profile --json "$FIRST/timed.trace" | stat_of cycles)" \
        "$(trace-info --json "$FIRST/timed.trace" | stat_of cycles)"
    ooo-timer --core detailed --memory --json "$FIRST/timed.trace" >checked.json
    assert [ "$(stat_of checker.checked <checked.json)" -ge 45458 ]
    assert_equal "$(stat_of checker.errors <checked.json)" 0
    assert_equal "$(cache --json "$FIRST/sample.trace" | stat_of instructions)" 45458
}

@test "a machine file of the first release, with every key, still loads" {
    cache -m "$FIRST/rsim.machine" --show-config | sed 's/ *#.*//' >shown
    sed 's/ *#.*//' "$FIRST/rsim.machine" >released
    run -1 grep -vxFf shown released
}
