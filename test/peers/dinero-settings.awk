# Turns a line of Dinero IV's options into cache's, a word a line, or prints why it cannot.

function table(name, pairs,    words, n, i) {
    n = split(pairs, words)
    for (i = 1; i < n; i += 2)
        meaning[name, words[i]] = words[i + 1]
}

function set(key, value) {
    settings = settings "--set\n" key "=" value "\n"
}

BEGIN {
    table("key", "size size bsize line sbsize sub_block assoc ways repl replacement")
    table("key", "fetch prefetch pfdist prefetch_distance walloc write_allocate wback write_policy")
    table("repl", "l lru f fifo r random p plru")
    table("fetch", "d none a next-line m on-miss t tagged l load-forward s wrap")
    table("walloc", "a on n off f whole")
    table("wback", "a back n through f back")
}

{
    for (i = 1; i <= NF; i++) {
        if ($i == "-flushcount")
            set("cache.flush_interval", $(i + 1) * ($(i + 1) ~ /k$/ ? 1024 : 1))
        if ($i !~ /^-l[1-4]-[uid]/)
            continue
        cache = substr($i, 2, 2) (substr($i, 5, 1) == "u" ? "" : substr($i, 5, 1))
        name = substr($i, 6)
        value = (name, $(i + 1)) in meaning ? meaning[name, $(i + 1)] : $(i + 1)
        if (name == "size")
            sub(/m$/, "M", value)
        chosen[cache, name] = value
        caches[cache]
        if (name == "ccc")
            set("cache.classify", "on")
        else if (name == "pfabort")
            reason = "it drops prefetches at random"
        else
            set(cache "." meaning["key", name], value)
    }
    for (cache in caches)
        if (chosen[cache, "repl"] == "random" && chosen[cache, "assoc"] > 1)
            reason = "it replaces lines at random"
    printf "%s", reason ? reason "\n" : settings
}
