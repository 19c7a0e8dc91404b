# Prints the counts in a report of Dinero IV under the names that cache gives them.

function count(name, value) {
    print cache "." name, value
}

# The columns are total, instruction, data, read, write and miscellaneous.
function by_kind(total, kinds,    names) {
    split(kinds, names)
    count(total, $(NF - 5))
    count(names[1], $(NF - 4))
    count(names[2], $(NF - 2))
    count(names[3], $(NF - 1))
    count(names[4], $NF)
}

/^l[1-4]-[uid]cache/ { cache = substr($1, 1, 2) (substr($1, 4, 1) == "u" ? "" : substr($1, 4, 1)) }
/^ Demand Fetches/ { by_kind("accesses", "fetches reads writes others") }
/^ Demand Misses/ { by_kind("misses", "fetch_misses read_misses write_misses other_misses") }
/^ Prefetch Fetches/ { count("prefetches", $3) }
/^ Prefetch Misses/ { count("prefetch_misses", $3) }
/^ Demand Block Misses/ { count("line_misses", $4) }
/^ +(Compulsory|Capacity|Conflict) misses/ { count(tolower($1) "_misses", $3) }
/^ Bytes From Memory/ { count("bytes_read", $4) }
/^ Bytes To Memory/ { count("bytes_written", $4) }
