#!/usr/bin/env bats
# The profile of a sample is an estimate of the whole trace's.
load helpers

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    build_guest two-phases.c phases -static -mcpu=ultrasparc3
    sparc-emu -o phases.trace ./phases
    cache phases.trace | grouper -o phases.whole
    trace-sample phases.trace | cache | grouper -o phases.sample
    sparc-emu "$HELLO" 2>/dev/null | cache | grouper -o hello
    # Stretches that start the trace, that are neighbours, and that divide blocks.
    printf '0 0\n2 1\n3 2\n7 3\n' >points
    printf '0.1 0\n0.4 1\n0.125 2\n0.375 3\n' >weights
    trace-sample --interval 100003 --warmup 1G --simpoints points --weights weights -o picked hello
    local total point weight
    total=$(trace-info --json hello | jq .stream.instructions)
    while read -r point _ weight _; do
        trace-cut --count $(((point + 1) * 100003)) -o "through-$point" hello
        echo "$point $(jq -n "$weight * $total / 100003")"
    done < <(paste points weights) >factors
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    ln -s "$BATS_FILE_TMPDIR"/* .
}

# right_shares: given lines of a function and its cycles, whether big has 92.5% and small 6.4%.
right_shares() {
    awk '{ cycles[$1] += $2; total += $2 }
        END { big = 100 * cycles["big"] / total; small = 100 * cycles["small"] / total
              print big, small
              exit !((big - 92.5) ^ 2 < 0.1 && (small - 6.4) ^ 2 < 0.1) }'
}

right_tsv() {
    profile --format tsv --metrics cycles "$1" | awk 'NR > 1 { print $1, $NF }' | right_shares
}

@test "every format gives the whole trace's shares, and says that they are estimates" {
    local said='the profile is an estimate for the whole trace'
    right_tsv phases.whole
    trace-cut --skip 1 -o unweighted phases.sample
    run -1 right_tsv unweighted

    right_tsv phases.sample 2>errors
    grep "$said" errors
    profile --format folded phases.sample 2>errors | sed 's/.*;//' | right_shares
    grep "$said" errors
    profile --top 0 phases.sample >text
    awk '$1 ~ /%$/ { gsub(",", ""); print $NF, $2 }' text | right_shares
    grep '^Totals *an estimated' text
    profile --json phases.sample >json
    jq -r '.stages[-1].functions[] | "\(.function) \(.stats.cycles)"' json | right_shares
    jq -e '.stages[-1].estimate == .stages[-2].estimate and .stages[-1].estimate != null' json
    profile --format callgrind --metrics cycles phases.sample >calls
    awk '/^c?fn=/ { id = substr($1, index($1, "(")); if (NF > 1) names[id] = $2 }
        /^fn=/ { name = names[id] } /^calls=/ { getline; next }
        /^0x/ && NF == 3 { print name, $3 }' calls | right_shares
    profile --format html phases.sample >page
    grep -qw "$(jq '.stages[-1].functions[0].stats.cycles' json)" page
    profile --annotate big phases.sample >listing
    profile --diff phases.whole phases.sample >difference
    for report in text json calls page listing difference; do
        grep -q "$said" $report
    done
}

# weighted_parts OPTION...: each row of each stretch's own profile, after the stretch's factor.
weighted_parts() {
    local point factor
    while read -r point factor; do
        profile --format tsv --warmup $((point * 100003)) "$@" "through-$point" 2>/dev/null |
            sed "1d; s/^/$factor\t/"
    done <factors
}

@test "every view is the weighted sum of the profiles of the stretches" {
    local view words
    for view in '--by function' '--by instruction' '--by line' '--by thread' '--by data' \
        '--inclusive' '--by call' '--by arc'; do
        for metric in cycles l1d.misses; do
            echo "$view $metric"
            read -ra words <<<"$view --metrics $metric"
            weighted_parts "${words[@]}" >parts
            profile --format tsv "${words[@]}" picked 2>/dev/null | sed '1d; s/^/-1\t/' >estimate
            [[ -s parts && -s estimate ]]
            # A row is a sum of rounded counts, so it may be off by a few.
            # shellcheck disable=SC2016 # for awk
            run -0 awk -F '\t' -v counts_calls="$([[ $view =~ call|inclusive ]] && echo 1)" '
                { key = ""; for (i = 2; i < NF - counts_calls; i++) key = key " " $i
                  error[key] += $1 * $NF }
                END { for (key in error) if (error[key] ^ 2 > 64) print key, error[key] }' \
                parts estimate
            assert_output ""
        done
    done
}

@test "calls are weighted too" {
    local expected
    expected=$(weighted_parts --inclusive --metrics cycles |
        awk -F '\t' '{ calls += $1 * $4 } END { printf "%.0f", calls }')
    ((expected > 100))
    assert_equal "$(profile --format tsv --inclusive --metrics cycles picked 2>/dev/null |
        awk -F '\t' 'NR > 1 { calls += $3 } END { print calls }')" "$expected"
}

@test "the totals are the models' own estimates, to within rounding" {
    trace-cut --drop all -o plain hello
    for pipeline in 'cache | grouper' 'cache | ooo-timer'; do
        trace-sample plain | eval "$pipeline" | profile --json | jq -e '.stages[-3:] | map(.stats) |
            .[2].instructions == .[1].instructions and (.[2].cycles - .[1].cycles | fabs) <= 8 and
            (.[2]["l1d.misses"] - .[0]["l1d.misses"] | fabs) <= 2'
    done
}

@test "a sample passes through unchanged, and --warmup says that it ignores the weights" {
    profile --report report picked | profile --json | jq '.stages[-1].functions' >again
    profile --json picked | jq '.stages[-1].functions' | cmp - again
    run -0 profile --warmup 1000 picked
    assert_output --partial "the sample's weights are ignored"
    refute_output --partial 'an estimated'
}
