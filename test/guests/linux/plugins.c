/* Loads and unloads a library twice. */
#include "cases.h"

#include <dlfcn.h>

int main(void)
{
    for (int i = 0; i < 2; i++) {
        void *library = dlopen("libm.so.6", RTLD_NOW);
        const union {
            void *address;
            double (*function)(double);
        } root = {library ? dlsym(library, "cbrt") : NULL};
        EXPECT(root.function);
        printf("%g\n", root.function(27));
        EXPECT(dlclose(library) == 0);
    }
    return 0;
}
