/* Branches: Reversi played against itself by alpha-beta search. A round is one move. */
#include "../workload.h"

enum { DEFAULT_MOVES = 220, DEPTH = 4, RANDOM_OPENING_MOVES = 4, INFINITE = 1000000 };

/* The 8 by 8 board has a border, so that a walk in any direction stops by itself. */
enum { STRIDE = 10, SQUARES = 100, FIRST = 11, LAST = 88, PASS = 0 };
enum { WHITE = -1, EMPTY = 0, BLACK = 1, BORDER = 2 };

struct board {
    int8_t square[SQUARES];
};

static const int directions[8] = {-11, -10, -9, -1, 1, 9, 10, 11};
static int square_value[SQUARES];
static uint64_t positions_searched;

static void set_up(struct board *board)
{
    static const int quadrant[4][4] = {
        {100, -20, 10, 5}, {-20, -40, -3, -3}, {10, -3, 4, 1}, {5, -3, 1, 1}};

    for (int at = 0; at < SQUARES; at++)
        board->square[at] = BORDER;
    for (int row = 0; row < 8; row++) {
        for (int column = 0; column < 8; column++) {
            int at = FIRST + row * STRIDE + column;
            board->square[at] = EMPTY;
            square_value[at] = quadrant[row < 4 ? row : 7 - row][column < 4 ? column : 7 - column];
        }
    }
    board->square[44] = board->square[55] = WHITE;
    board->square[45] = board->square[54] = BLACK;
}

/* How many discs a move would turn over in one direction. */
static int flanked(const struct board *board, int move, int step, int player)
{
    int count = 0;
    int at = move + step;
    for (; board->square[at] == -player; at += step)
        count++;
    return board->square[at] == player ? count : 0;
}

static bool is_legal(const struct board *board, int move, int player)
{
    if (board->square[move] != EMPTY)
        return false;
    for (int d = 0; d < 8; d++)
        if (flanked(board, move, directions[d], player) > 0)
            return true;
    return false;
}

/* Lists the legal moves, best square first, which makes cut-offs come early. */
static int list_moves(const struct board *board, int player, int moves[SQUARES])
{
    int count = 0;
    for (int move = FIRST; move <= LAST; move++) {
        if (!is_legal(board, move, player))
            continue;
        int slot = count++;
        for (; slot > 0 && square_value[moves[slot - 1]] < square_value[move]; slot--)
            moves[slot] = moves[slot - 1];
        moves[slot] = move;
    }
    return count;
}

static void play(struct board *board, int move, int player)
{
    for (int d = 0; d < 8; d++)
        for (int n = flanked(board, move, directions[d], player); n > 0; n--)
            board->square[move + n * directions[d]] = (int8_t)player;
    board->square[move] = (int8_t)player;
}

static int evaluate(const struct board *board, int player)
{
    int score = 0;
    for (int at = FIRST; at <= LAST; at++) {
        if (board->square[at] == player)
            score += square_value[at];
        else if (board->square[at] == -player)
            score -= square_value[at];
    }
    return score;
}

struct choice {
    int score;
    int move;
};

static struct choice search(const struct board *board, int player, int depth, int alpha, int beta)
{
    positions_searched++;
    if (depth == 0)
        return (struct choice){evaluate(board, player), PASS};

    int moves[SQUARES];
    int count = list_moves(board, player, moves);
    if (count == 0)
        return (struct choice){-search(board, -player, depth - 1, -beta, -alpha).score, PASS};

    struct choice best = {alpha, moves[0]};
    for (int i = 0; i < count && best.score < beta; i++) {
        struct board next = *board;
        play(&next, moves[i], player);
        int score = -search(&next, -player, depth - 1, -beta, -best.score).score;
        if (score > best.score)
            best = (struct choice){score, moves[i]};
    }
    return best;
}

static long count_positions(const struct board *board, int player, int depth)
{
    if (depth == 0)
        return 1;
    int moves[SQUARES];
    long total = 0;
    for (int i = list_moves(board, player, moves) - 1; i >= 0; i--) {
        struct board next = *board;
        play(&next, moves[i], player);
        total += count_positions(&next, -player, depth - 1);
    }
    return total;
}

/* Leaves black to move. */
static void start_game(struct board *board)
{
    set_up(board);
    for (int turn = 0; turn < RANDOM_OPENING_MOVES; turn++) {
        int player = turn % 2 == 0 ? BLACK : WHITE;
        int moves[SQUARES];
        int count = list_moves(board, player, moves);
        require(count > 0, "nobody has to pass in the opening");
        play(board, moves[random_below((uint32_t)count)], player);
    }
}

int main(int argc, char **argv)
{
    long moves = rounds_wanted(argc, argv, DEFAULT_MOVES);
    struct board board;
    set_up(&board);
    require(count_positions(&board, BLACK, 4) == 244, "a game can open in 244 ways of four moves");

    uint32_t checksum = 0;
    int player = BLACK;
    int passes = 2;
    for (long turn = 0; turn < moves; turn++, player = -player) {
        if (passes == 2) {
            start_game(&board);
            player = BLACK;
        }
        struct choice best = search(&board, player, DEPTH, -INFINITE, INFINITE);
        passes = best.move == PASS ? passes + 1 : 0;
        if (best.move != PASS)
            play(&board, best.move, player);
        require(search(&board, -player, DEPTH - 1, -INFINITE, INFINITE).score == -best.score,
                "the chosen move leads to the promised score");
        checksum = checksum_add(checksum, (uint32_t)(best.score * SQUARES + best.move));
    }
    printf("reversi: %" PRIu64 " positions, checksum %08" PRIx32 "\n", positions_searched,
           checksum);
    return 0;
}
