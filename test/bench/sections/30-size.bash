# shellcheck shell=bash
# The size of an archive, and that a second run writes the same bytes.

add_row() {
    local archive bytes instructions
    archive=$(archive_of "$1")
    mv "$archive" first.trace
    cmp first.trace "$(archive_of "$1")" >&2 || die "two runs of $NAME gave different archives"
    bytes=$(stat -c %s "$archive")
    instructions=$(instructions_of "$1")
    row size "$(ratio "$instructions" 1e6)" "$(ratio "$bytes" 1024)" \
        "$(ratio "$bytes" "$instructions" 8)"
}

table size 'Archives written by sparc-emu -o FILE' average geomean
column length M
column archive KiB
column size bits/instruction 'all < 0.3'

for_each_program add_row
echo "A second run wrote the same bytes: ${#PROGRAMS[@]} of ${#PROGRAMS[@]}."
