# Shared by the suites of smt-merge, whose setup_file leaves their traces in its directory.

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    ln -s "$BATS_FILE_TMPDIR"/* .
}

# merge ARGUMENT...: leaves its report in ./report.
merge() {
    smt-merge --json "$@" >report
}

got() {
    stat_of "$1" <report
}

# holds CONDITION: on its statistics, in jq.
holds() {
    jq -e ".stages[-1].stats | $1" report >/dev/null || fail "not so: $1: $(jq -c '.stages[-1].stats' report)"
}
