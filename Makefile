VERSION := 0.1.0

CFLAGS ?= -O2 -g
LIBRARIES := libzstd libxxhash jansson libelf libdw inih libarchive
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes
SOURCE_FLAGS = -std=c17 -D_GNU_SOURCE -DTRACEPIPE_VERSION='"$(VERSION)"' -iquote . -iquote lib/base \
	$(LIBRARY_CFLAGS) $(CPPFLAGS)
LIBRARY_CFLAGS := $(shell pkg-config --silence-errors --cflags $(LIBRARIES))
# Guest arithmetic runs on the host's unit, so the compiler may neither fuse nor fold it.
FLOAT_FLAGS := -ffp-contract=off -frounding-math -fno-math-errno
COMPILE = $(CC) $(SOURCE_FLAGS) $(WARNINGS) $(FLOAT_FLAGS) $(CFLAGS) -pthread -MMD -MP
LINK_LIBRARIES = -Wl,--as-needed $(shell pkg-config --libs $(LIBRARIES)) -lm -pthread $(LDLIBS)

GUEST_CC ?= sparc64-linux-gnu-gcc
GUEST_CFLAGS ?= -O2 -g -static -ffile-prefix-map=$(CURDIR)=.

LIBRARY_SOURCES := $(wildcard lib/*/*.c lib/*/*/*.c formats/*.c formats/*/*.c)
PRESETS := $(sort $(wildcard lib/machines/presets/*/*.machine))
LIBRARY_OBJECTS := $(LIBRARY_SOURCES:%.c=build/%.o) build/presets.o
COMMANDS := $(patsubst filters/%.c,bin/%,$(wildcard filters/*.c))
UNIT_TESTS := $(patsubst test/unit/%.c,build/test/%,$(wildcard test/unit/*.c))
EXAMPLES := $(patsubst %.c,build/%,$(wildcard examples/hello.c examples/workloads/*/*.c))

.PHONY: all examples test-programs test bench lint-c clean
.SECONDARY:
.DELETE_ON_ERROR:

all: $(COMMANDS) build/internal.a

build/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) -c -o $@ $<

# The folders are named so that removing a file is noticed.
build/presets.c: lib/machines/embed $(PRESETS) lib/machines/presets $(dir $(PRESETS))
	@mkdir -p $(@D)
	lib/machines/embed $(PRESETS) >$@

build/presets.o: build/presets.c
	$(COMPILE) -c -o $@ $<

build/internal.a: $(LIBRARY_OBJECTS)
	@rm -f $@
	@$(AR) qcs $@ $^

bin/%: build/filters/%.o build/internal.a
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LINK_LIBRARIES)

$(UNIT_TESTS): build/test/%: build/test/unit/%.o build/internal.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LINK_LIBRARIES)

$(EXAMPLES): build/%: %.c $(wildcard examples/workloads/*.h)
	@mkdir -p $(@D)
	$(GUEST_CC) $(GUEST_CFLAGS) -o $@ $< -lm

examples: $(EXAMPLES)

test-programs: all examples $(UNIT_TESTS)

test: test-programs
	test/run

bench: all examples
	test/bench/run $(BENCH_FLAGS)

lint-c:
	clang-format --dry-run --Werror $(FILES)
	clang-tidy --quiet $(filter %.c,$(FILES)) -- $(SOURCE_FLAGS)

clean:
	rm -rf build $(COMMANDS)

-include $(shell find build -name '*.d' 2>/dev/null)
