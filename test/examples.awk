# Turns the "$ " lines of a manual page's literal displays, or of a Markdown file, into a script.
# A command goes on after a backslash, "|" or "&&", and through a here-document.

function unroff(text,    out, escape) {
    while (match(text, /\\(\(..|.)/)) {
        escape = substr(text, RSTART + 1, RLENGTH - 1)
        out = out substr(text, 1, RSTART - 1) (escape in glyph ? glyph[escape] : "\\" escape)
        text = substr(text, RSTART + RLENGTH)
    }
    return out text
}

BEGIN {
    glyph["e"] = glyph["(rs"] = "\\"; glyph["-"] = "-"; glyph["&"] = ""; glyph["(aq"] = "'"
    glyph["(dq"] = "\""; glyph["(ga"] = "`"; glyph["(ha"] = "^"; glyph["(ti"] = "~"
    glyph["(ba"] = "|"
    markdown = ARGV[1] ~ /\.md$/
    print "set -o pipefail"
    # 141 is a writer whose reader, such as head, had enough.
    print "check() { (($1 == 0 || $1 == 141)) || { echo \"$2: status $1\" >&2; exit 1; }; }"
}

!markdown && /^\.Bd.* -literal/ { literal = 1; next }
!markdown && /^\.Ed/ { literal = 0 }
!markdown && !literal { next }

{ text = markdown ? $0 : unroff($0) }

!start && text !~ /^\$ / { next }
!start { start = FNR; text = substr(text, 3) }

{
    print text
    if (delimiter != "") {
        if (text != delimiter)
            next
        delimiter = ""
    } else if (match(text, /(^|[^<])<< ?['"]?[A-Z]+/)) {
        delimiter = substr(text, RSTART + 1, RLENGTH - 1)
        sub(/^[< '"]*/, "", delimiter)
        next
    } else if (text ~ /(\\|\||&&)$/) {
        next
    }
    print "check $? '" FILENAME ":" start "'"
    start = 0
}
