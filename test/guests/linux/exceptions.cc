// Throws through many frames, in two threads, running destructors on the way.
#include <cstdio>
#include <stdexcept>
#include <thread>

static thread_local int destroyed;

struct Guard {
    ~Guard()
    {
        destroyed++;
    }
};

static void descend(int depth)
{
    Guard guard;
    if (depth == 0)
        throw std::runtime_error("from the bottom");
    descend(depth - 1);
}

static void attempt(int depth)
{
    try {
        descend(depth);
    } catch (const std::exception &error) {
        std::printf("%s, past %d guards\n", error.what(), destroyed);
    }
}

int main()
{
    attempt(30);
    std::thread(attempt, 4).join();
}
