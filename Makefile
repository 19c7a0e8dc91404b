# make            the commands, in bin/
# make demo       installs missing packages, builds, and profiles an example
# make test       installs missing packages, builds, and runs every test
# make bench      compares speed, size and memory with other tools; see BENCH_FLAGS=--help
# make lint       every static check; `make lint-c FILES=...` checks those C files alone
# make fuzz       each of FUZZ_TARGETS for FUZZ_SECONDS
# make install    under DESTDIR and PREFIX; `make uninstall` undoes it
# make deb        a Debian package, and `make dist` a tarball of the sources, in PACKAGES

VERSION := 0.1.0

CFLAGS ?= -O2 -g
STREAM_LIBRARIES := libzstd libxxhash jansson
LIBRARIES := $(STREAM_LIBRARIES) libelf libdw inih libarchive zlib
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes
SOURCE_FLAGS = -std=c17 -D_GNU_SOURCE -DTRACEPIPE_VERSION='"$(VERSION)"' -iquote . -iquote lib/base \
	-fopenmp-simd $(LIBRARY_CFLAGS) $(CPPFLAGS)
LIBRARY_CFLAGS := $(shell pkg-config --cflags $(LIBRARIES) 2>/dev/null)
CLIENT_FLAGS = $(SOURCE_FLAGS) -Iformats -Ilib/base
# Guest arithmetic runs on the host's floating-point unit, so the compiler must not fuse or fold it.
FLOAT_FLAGS := -ffp-contract=off -frounding-math -fno-math-errno
COMPILE = $(CC) $(SOURCE_FLAGS) $(WARNINGS) $(FLOAT_FLAGS) $(CFLAGS) -pthread -MMD -MP
LINK_LIBRARIES = -Wl,--as-needed $(shell pkg-config --libs $(LIBRARIES)) -liberty -lm -pthread $(LDLIBS)

GUEST_CC ?= sparc64-linux-gnu-gcc
GUEST_CFLAGS ?= -O2 -g -static -ffile-prefix-map=$(CURDIR)=.

LIBRARY_SOURCES := $(sort $(shell find formats lib -name '*.c'))
PRESETS := $(sort $(wildcard lib/model/machines/presets/*/*.machine))
LIBRARY_OBJECTS := $(LIBRARY_SOURCES:%.c=build/%.o) build/presets.o
COMMANDS := $(patsubst filters/%.c,bin/%,$(wildcard filters/*.c))
UNIT_TESTS := $(patsubst test/unit/%.c,build/test/%,$(wildcard test/unit/*.c))
TEST_CLIENTS := $(patsubst %.c,build/%,$(wildcard test/clients/*.c examples/filter/*.c))
EXAMPLES := $(patsubst %.c,build/%,$(wildcard examples/hello.c examples/threads.c \
	examples/parallel/*.c examples/workloads/*/*.c))

.PHONY: all examples test-programs demo test bench lint lint-c lint-shell lint-manual lint-layers \
	fuzz fuzz-programs install uninstall deb dist clean have-libraries have-guest-compiler
.SECONDARY:
.DELETE_ON_ERROR:

# Flags for a recursive make, which sees newly installed packages. It uses every core unless given -j.
PARALLEL = --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

all: $(COMMANDS) build/internal.a

have-libraries:
	@{ command -v $(firstword $(CC)) && pkg-config --exists $(LIBRARIES); } >/dev/null 2>&1 || { \
		echo "The build needs $(CC), pkg-config and the libraries $(LIBRARIES)." >&2; \
		.ci/install-packages --check build && pkg-config --print-errors $(LIBRARIES); exit 1; }

have-guest-compiler:
	@command -v $(firstword $(GUEST_CC)) >/dev/null || { \
		echo "The examples need $(GUEST_CC)." >&2; .ci/install-packages --check guest; exit 1; }

build/%.o: %.c | have-libraries
	@mkdir -p $(@D)
	$(COMPILE) -c -o $@ $<

build/lib/analysis/html/page.o: $(wildcard lib/analysis/html/base.*)
build/lib/analysis/profile/html.o: $(wildcard lib/analysis/profile/page/*)
build/lib/analysis/report/html.o: $(wildcard lib/analysis/report/page/*)

# The folders are named so that removing a file is noticed.
build/presets.c: lib/model/machines/embed $(PRESETS) lib/model/machines/presets $(dir $(PRESETS))
	@mkdir -p $(@D)
	lib/model/machines/embed $(PRESETS) >$@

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

# These use the stream library as it is installed.
$(TEST_CLIENTS): build/%: %.c build/libtracepipe.a
	@mkdir -p $(@D)
	$(CC) $(CLIENT_FLAGS) $(WARNINGS) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LINK_LIBRARIES)

$(EXAMPLES): build/%: %.c $(wildcard examples/*/*.h) | have-guest-compiler
	@mkdir -p $(@D)
	$(GUEST_CC) $(GUEST_CFLAGS) -o $@ $< -lm

examples: $(EXAMPLES)

demo:
	@.ci/install-packages build guest
	@echo "Building..."
	@$(MAKE) $(PARALLEL) --silent all build/examples/hello
	bin/sparc-emu build/examples/hello | bin/cache | bin/grouper | bin/profile

test-programs: all examples $(UNIT_TESTS) $(TEST_CLIENTS)

test:
	@.ci/install-packages build guest test
	@$(MAKE) $(PARALLEL) test-programs
	@test/run

bench: all examples
	test/bench/run $(BENCH_FLAGS)

# ---- Lint. A file that passed is checked again only when it or a header changes. ----

TREE := $(wildcard .ci bin examples filters formats include lib packaging test)
C_FILES = $(shell find $(TREE) -name '*.[ch]')
SHELL_FILES = $(shell find $(TREE) -name '*.bash' -o -name '*.bats'; \
	grep -rIlE '^.!.*[/ ](ba)?sh$$' $(TREE))
MANUAL := $(wildcard man/*.[1-8])

# An example is a guest program unless it uses the stream library.
is_guest = $(or $(filter test/guests/%,$1),$(if $(filter examples/%,$1),$(shell grep -L tracepipe.h $1)))
GUEST_LINT_FLAGS := -std=gnu17 -D_GNU_SOURCE -Iinclude
# The analyzer's default limit for a function is several times this, and that much slower.
TIDY_FLAGS := -fno-caret-diagnostics -Xclang -analyzer-config -Xclang max-nodes=40000

build/lint/%.c.ok: %.c .clang-format .clang-tidy | have-libraries
	@mkdir -p $(@D)
	@clang-format --dry-run --Werror $<
	@$(if $(call is_guest,$<),$(GUEST_CC) $(GUEST_LINT_FLAGS) -fopenmp,$(CC) $(CLIENT_FLAGS)) \
		$(WARNINGS) -Werror -O2 -MMD -MP -MT $@ -MF $(@:.ok=.d) -S -o /dev/null $<
	@clang-tidy --quiet $< -- $(TIDY_FLAGS) \
		$(if $(call is_guest,$<),--target=sparc64-linux-gnu $(GUEST_LINT_FLAGS),$(CLIENT_FLAGS))
	@touch $@

build/lint/%.h.ok: %.h .clang-format
	@mkdir -p $(@D)
	@clang-format --dry-run --Werror $<
	@touch $@

lint-c: $(FILES:%=build/lint/%.ok)

lint-shell:
	@shellcheck --external-sources $(sort $(SHELL_FILES))

# mandoc checks cross-references against the installed pages, and ours may not be installed.
lint-manual:
	@! mandoc -Tlint $(MANUAL) 2>/dev/null | grep -v 'referenced manual not found'

lint-layers:
	@test/layers

lint:
	@.ci/install-packages --check guest lint
	@$(MAKE) $(PARALLEL) --keep-going --output-sync lint-shell lint-manual lint-layers \
		lint-c FILES="$(C_FILES)"
	@echo "lint: clean"

# ---- Fuzzing ----

FUZZ_CC ?= clang
FUZZ_SECONDS ?= 30
FUZZ_TARGETS ?= $(patsubst test/fuzz/%.c,%,$(wildcard test/fuzz/*.c))
FUZZ_FLAGS := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all -Wno-pass-failed
FUZZ_OBJECTS := $(LIBRARY_SOURCES:%.c=build/fuzz/%.o) build/presets.o

build/fuzz/%.o: %.c | have-libraries
	@mkdir -p $(@D)
	$(FUZZ_CC) $(SOURCE_FLAGS) $(FLOAT_FLAGS) $(FUZZ_FLAGS) -fsanitize=fuzzer-no-link -MMD -MP -c -o $@ $<

build/fuzz/internal.a: $(FUZZ_OBJECTS)
	@rm -f $@
	@$(AR) qcs $@ $^

build/fuzz/bin/%: build/fuzz/test/fuzz/%.o build/fuzz/internal.a
	@mkdir -p $(@D)
	$(FUZZ_CC) $(FUZZ_FLAGS) -fsanitize=fuzzer -o $@ $^ $(LINK_LIBRARIES)

# The commands and the example are for making seeds.
fuzz-programs: all build/examples/hello $(FUZZ_TARGETS:%=build/fuzz/bin/%)

fuzz:
	@.ci/install-packages --check fuzz
	@$(MAKE) $(PARALLEL) --silent fuzz-programs
	@test/fuzz/run $(FUZZ_SECONDS) $(FUZZ_TARGETS)

# ---- Installing ----

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
MANDIR ?= $(PREFIX)/share/man
DOCDIR ?= $(PREFIX)/share/doc/tracepipe
COMPLETIONDIR ?= $(PREFIX)/share/bash-completion/completions
PACKAGES ?= build
OBJCOPY ?= objcopy

INSTALLED_COMMANDS = $(sort $(COMMANDS) $(wildcard bin/*))
INSTALLED_HEADERS := formats/tracepipe.h lib/base/tracepipe-error.h $(wildcard include/*.h)
INSTALLED_EXAMPLES := examples/hello.c examples/threads.c examples/filter/count-loads.c
# The completion script itself is installed as `tracepipe`, and every other command links to it.
COMPLETION_LINKS = $(filter-out tracepipe,$(notdir $(INSTALLED_COMMANDS)))
installed_page = "$(DESTDIR)$(MANDIR)/man$(subst .,,$(suffix $1))/$(notdir $1)"
# pkg-config wants a backslash before each space in a path, and sed wants that doubled.
pkg_config_path = $(subst $() ,\\ ,$1)

# One object, so that the names taken from lib/base can be hidden from the user's program.
build/libtracepipe.a: $(patsubst %.c,build/%.o,$(wildcard formats/*.c)) build/internal.a
	$(LD) -r -o build/libtracepipe.o $^
	$(OBJCOPY) --wildcard --keep-global-symbol='tp_*' build/libtracepipe.o
	@rm -f $@
	$(AR) qcs $@ build/libtracepipe.o

install: all build/libtracepipe.a
	install -D -m 755 -t "$(DESTDIR)$(BINDIR)" $(INSTALLED_COMMANDS)
	install -D -m 644 -t "$(DESTDIR)$(INCLUDEDIR)" $(INSTALLED_HEADERS)
	install -D -m 644 -t "$(DESTDIR)$(LIBDIR)" build/libtracepipe.a
	@$(foreach page,$(MANUAL),install -D -m 644 $(page) $(call installed_page,$(page)) &&) true
	install -D -m 644 -t "$(DESTDIR)$(DOCDIR)" $(INSTALLED_EXAMPLES)
	install -D -m 644 packaging/completion.bash "$(DESTDIR)$(COMPLETIONDIR)/tracepipe"
	@$(foreach link,$(COMPLETION_LINKS),ln -sf tracepipe "$(DESTDIR)$(COMPLETIONDIR)/$(link)" &&) true
	sed -e 's|@VERSION@|$(VERSION)|' -e 's|@REQUIRES@|$(STREAM_LIBRARIES)|' \
		-e 's|@INCLUDEDIR@|$(call pkg_config_path,$(INCLUDEDIR))|' \
		-e 's|@LIBDIR@|$(call pkg_config_path,$(LIBDIR))|' formats/tracepipe.pc.in | \
		install -D -m 644 /dev/stdin "$(DESTDIR)$(LIBDIR)/pkgconfig/tracepipe.pc"

uninstall:
	rm -f $(patsubst bin/%,"$(DESTDIR)$(BINDIR)/%",$(INSTALLED_COMMANDS)) \
		$(patsubst %,"$(DESTDIR)$(INCLUDEDIR)/%",$(notdir $(INSTALLED_HEADERS))) \
		$(foreach page,$(MANUAL),$(call installed_page,$(page))) \
		$(patsubst %,"$(DESTDIR)$(DOCDIR)/%",$(notdir $(INSTALLED_EXAMPLES))) \
		$(patsubst %,"$(DESTDIR)$(COMPLETIONDIR)/%",tracepipe $(COMPLETION_LINKS)) \
		"$(DESTDIR)$(LIBDIR)/libtracepipe.a" "$(DESTDIR)$(LIBDIR)/pkgconfig/tracepipe.pc"

deb: all build/libtracepipe.a
	@MAKE="$(MAKE)" packaging/deb $(VERSION) "$(PACKAGES)"

dist:
	@packaging/dist $(VERSION) "$(PACKAGES)"

clean:
	rm -rf build $(COMMANDS)

-include $(shell find build -name '*.d' 2>/dev/null)
