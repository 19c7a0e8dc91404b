/* A long phase and a short one, which a sample holds in quite another proportion. */
static volatile long sum;

__attribute__((noinline)) static void big(long n)
{
    while (n--)
        sum += n;
}

__attribute__((noinline)) static void small(long n)
{
    while (n--)
        sum ^= n * 3;
}

int main(int argc, char **argv)
{
    (void)argv;
    big(argc * 1800000L);
    small(argc * 100000L);
    return 0;
}
