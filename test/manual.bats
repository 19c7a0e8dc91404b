#!/usr/bin/env bats
# Checks the manual and the README against the commands. PAGES="man/cache.1 ..." picks the pages
# whose examples are run.
load helpers

# run_examples FILE: in a new folder that holds prog and prog.trace.
run_examples() {
    local folder
    folder=$(mktemp -d -p "$BATS_TEST_TMPDIR")
    awk -f "$ROOT/test/examples.awk" "$1" >"$folder.sh"
    cp "$HELLO" "$folder/prog"
    (cd "$folder" && sparc-emu -o prog.trace ./prog && timeout 120 bash "$folder.sh") \
        </dev/null >/dev/null
}

@test "a failing example is caught, wherever in a pipeline or a continued command" {
    printf '%s\n' '.Bd -literal' '$ cat >a <<EOF' 'x\-y' 'EOF' '$ grep \e' '    x-y a' 'output' \
        '$ yes | head -1' '.Ed' '$ false' >good.1
    run_examples good.1
    printf '%s\n' '.Bd -literal -offset indent' '$ true' '$ false |' ' cat' '.Ed' >bad.1
    run -1 run_examples bad.1
    assert_output --partial 'bad.1:3: status 1'
    printf '%s\n' '```' '$ test -e absent' '```' >bad.md
    run -1 run_examples bad.md
}

@test "every example runs" {
    cd "$ROOT"
    shopt -s nullglob
    local pages=(man/*.[1-8] README*.md) failed=()
    [[ -z ${PAGES-} ]] || read -ra pages <<<"$PAGES"
    for page in "${pages[@]}"; do
        run_examples "$page" || failed+=("$page")
    done
    assert_equal "${failed[*]}" ""
}

@test "every option of a command is in its page or in tracepipe(7)" {
    local missing=() command options
    for page in "$ROOT"/man/*.1; do
        command=$(basename "$page" .1)
        mandoc -T ascii -O width=1000 "$page" "$ROOT/man/tracepipe.7" | sed $'s/.\b//g' >text
        options=$("$command" --help | sed -nE 's/^ +(-., )?(--[a-z0-9-]+).*/\2/p')
        [[ $options == *--help* ]]
        for option in $options; do
            grep -qE -- "$option([^a-z0-9-]|\$)" text || missing+=("$command $option")
        done
    done
    assert_equal "${missing[*]}" ""
}

@test "trace-dump(1) describes every field" {
    run -2 trace-dump --fields nonsense
    local fields
    fields=$(sed -n 's/.*expected //; T; s/,\| or//gp' <<<"$output")
    [[ $fields == thread*costs ]]
    for field in $fields; do
        grep -qx ".It Cm $field" "$ROOT/man/trace-dump.1"
    done
}
