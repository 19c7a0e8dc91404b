# Reads trace-dump's listing, and fails unless a timer could replay its threads in this order.
function refuse(what) {
    print "line " NR ", thread " thread ": " what
    failed = 1
    exit 1
}

function value(field) {
    sub(/.*=/, "", field)
    return field
}

$1 !~ /^[0-9]+$/ { next }
{ thread = $1; kind = $2 == "--" ? $3 : "instruction" }

kind == "thread_start" {
    if (thread in state || value($4) != (thread in creator ? creator[thread] : "none"))
        refuse("starts twice, or without being created")
    state[thread] = "running"
    threads++
    next
}
kind == "thread_end" && state[thread] != "ended" { state[thread] = "ended"; next }
kind == "resume" {
    if (state[thread] != "waiting" || (value($4) != "none" && value($4) != waker[thread]))
        refuse("resumes without its waking")
    state[thread] = "running"
    delete waker[thread]
    next
}
kind == "gap" || kind == "signal" || kind == "answered" { next }
state[thread] != "running" && kind !~ /^(space|map|unmap|module)$/ { refuse(kind " while not running") }
kind == "thread_create" { creator[value($4)] = thread }
kind == "wait" { state[thread] = "waiting" }
kind == "wake" {
    if (state[value($5)] != "waiting" || value($5) in waker)
        refuse("wakes a thread that does not wait")
    waker[value($5)] = thread
    wakings++
}

END {
    if (failed)
        exit 1
    for (thread in state)
        if (state[thread] != "ended")
            refuse("never ends")
    print threads " threads, " wakings + 0 " wakings"
}
