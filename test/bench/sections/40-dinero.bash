# shellcheck shell=bash
# cache versus Dinero IV, on the same references and the same three caches.

need_peer dinero dineroIV

ours() {
    cache -m plain --l1i 32k,4,32 --l1d 64k,4,32 --l2 1M,8,64 --json "$@" >ours.json
}

from_text() {
    trace-import --from din program.din | ours -
}

theirs() {
    "${PEERS[dinero]}" -informat d -l1-isize 32k -l1-iassoc 4 -l1-ibsize 32 \
        -l1-dsize 64k -l1-dassoc 4 -l1-dbsize 32 \
        -l2-usize 1m -l2-uassoc 8 -l2-ubsize 64 <program.din >theirs.txt
}

# A whole program would be gigabytes of text. sed ends the export early, by a closed pipe.
make_inputs() {
    { trace-export --to din "$1" || [[ $? == 141 ]]; } | sed 50000000q >program.din
    trace-import --from din -o program.trace program.din
}

check_same_misses() {
    [[ $(jq '.stages[-1].stats | .["l1i.misses", "l1d.misses", "l2.misses"]' ours.json) == \
        "$(awk '/^ Demand Misses/ { print $3 }' theirs.txt)" ]] ||
        die "cache and Dinero count different misses for $NAME"
}

add_row() {
    local dinero archive text references
    checked make_inputs "$(archive_of "$1")"
    references=$(wc -l <program.din)
    dinero=$(cpu_time theirs)
    archive=$(cpu_time ours program.trace)
    check_same_misses
    text=$(cpu_time from_text)
    check_same_misses
    row speed "$(ratio "$references" "$dinero" 1e-6)" "$(ratio "$references" "$archive" 1e-6)" \
        "$(ratio "$dinero" "$archive")" "$(ratio "$dinero" "$text")"
    rm program.din program.trace
}

table speed 'Speed of cache versus Dinero IV on the first 50M references, by CPU time of all processes'
column dinero 'M refs/s'
column archive 'M refs/s'
column archive 'x dinero' 'all >= 15' 'all >= 25'
column 'din text' 'x dinero' 'all >= 2'

for_each_program add_row
