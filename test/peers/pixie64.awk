# Turns a 64-bit pixie trace, given as eight decimal bytes a line, into extended din.
# After the header, a record is a count of instructions to follow, a type and an address.

BEGIN {
    # By type, from 0: the kind and size of its access. 12 starts a block; 13 is an annulled slot.
    split("r r w w w w w w r r w w - - m", kinds)
    split("4 8 4 8 1 2 4 4 4 8 4 8 0 0 4", sizes)
    BLOCK = 12
    TEXT_BASE = 18
}

function fetch(instructions) {
    for (; instructions > 0; instructions--) {
        printf "i %x 4\n", pc
        pc += 4
    }
}

NR > 1 {
    type = $2
    address = (($5 * 256 + $6) * 256 + $7) * 256 + $8
    if (type == TEXT_BASE) {
        base = address
    } else if (type == BLOCK) {
        pc = base + 4 * address
        fetch($1)
    } else if (type + 1 in kinds) {
        fetch(1)
        size = sizes[type + 1]
        if (size > 0)
            printf "%s %x %x\n", kinds[type + 1], address - address % size, size
        fetch($1)
    }
}
