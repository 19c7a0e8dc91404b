// An exception that passes through a destructor's landing pad, and names that need demangling.
static volatile int sink;

namespace shapes
{
struct Guard {
    __attribute__((noinline)) ~Guard()
    {
        sink = sink + 1;
    }
};

template <typename T> __attribute__((noipa)) void thrower(T value)
{
    if (value)
        throw value;
}

__attribute__((noipa)) void middle(int value)
{
    Guard guard;
    thrower(value);
}
} // namespace shapes

extern "C" __attribute__((noipa)) void after()
{
    sink = sink + 1;
}

extern "C" __attribute__((noipa)) void catching()
{
    try {
        shapes::middle(1);
    } catch (int) {
        after();
    }
    sink = sink + 1;
}

int main()
{
    catching();
    after();
    return 0;
}
