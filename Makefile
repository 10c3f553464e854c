PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
SOURCES := pyproject.toml setup.py $(wildcard sketches/kernels/native/* sketches/kernels/bindings/*)
# All of them, if it is empty.
BENCHMARKS ?=
FUZZ_SECONDS ?= 60
FUZZ_TARGETS ?= from_bytes columns scanner parsing parquet

# The tests that lead into C code, without those whose time goes to Python and to other libraries.
NATIVE_TESTS := tests/golden tests/sketches/files tests/sim/cli/test_count.py \
	tests/sketches/core tests/sketches/kernels tests/sketches/values tests/sketches/papers/families \
	tests/sketches/test_contract.py tests/sketches/groups \
	$(addprefix tests/sketches/counters/test_,certified.py hashed.py karayel.py pcsa.py) \
	tests/sketches/papers/test_proven_state.py \
	--ignore tests/sketches/groups/test_calendars.py \
	$(addprefix --ignore tests/sketches/files/test_,containers.py local_times.py sketch_folders.py)
# This one would only run the Python kernels again.
ONLY_C := --deselect 'tests/golden/test_stored_files.py::test_every_kind_of_kernel_writes_the_same_files[python]'
SANITIZERS := -g1 -O1 -fno-omit-frame-pointer -fsanitize=address,undefined -fno-sanitize-recover=all
# Python's own allocator would hide an overrun, and it keeps memory until the end on purpose.
SANITIZED := PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1
EMULATED_AVX512 := -mavx2 -mbmi -mbmi2 -mpclmul -Wno-psabi -DEMULATED_AVX512 -Itests/sketches/kernels

.PHONY: reference demo test slow services lint sanitize installs portable avx512 aarch64 bench accuracy fuzz

demo: .venv/has-base
	$(BIN)/distinctly run quickstart

# Many tests start an interpreter, which may be set not to keep what it compiles.
test: .venv/has-test
	$(BIN)/python -m compileall -q sketches sim
	$(BIN)/pytest -q -n auto --dist loadfile --ignore tests/services -m 'not slow'

# Long statistical and verification runs. They differ much in length, so idle workers steal them.
slow: .venv/has-test
	$(BIN)/python -m compileall -q sketches sim
	$(BIN)/pytest -q -n auto --dist worksteal --ignore tests/services -m slow

# Object stores, against servers on loopback, and Spark, which needs Java.
services: .venv/has-services
	$(BIN)/pytest -q -n auto --dist loadfile tests/services

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

sanitize: .venv/has-test
	$(call build_copy,sanitized,CC=gcc CFLAGS="$(SANITIZERS)")
	cd build/sanitized && $(SANITIZED) \
		LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
		$(BIN)/python -m pytest -q -n auto $(NATIVE_TESTS) -m 'not slow'

reference: .venv/has-base
	$(BIN)/python -m sim.cli.reference > docs/reference.md

installs:
	PYTHON=$(PYTHON) bash .ci/installs

# Standard C11 with none of GCC's extensions, which is the code that MSVC would get.
portable: .venv/has-test
	$(call build_copy,portable,CFLAGS="-O2 -std=c11 -pedantic-errors -Werror=vla -DSTANDARD_C")
	cd build/portable && $(BIN)/python -m pytest -q tests/golden tests/sketches/kernels $(ONLY_C)

# The AVX-512 paths, on any processor with AVX2. Needs SIMDe (libsimde-dev).
avx512: .venv/has-test
	$(call build_copy,avx512,CFLAGS="$(EMULATED_AVX512)")
	cd build/avx512 && EMULATED_AVX512=1 $(BIN)/python -m pytest -q \
		tests/golden tests/sketches/kernels $(ONLY_C) -k 'not (avx2 or portable) or avx512'

aarch64:
	PYTHON=$(PYTHON) bash .ci/aarch64

# Rewrites the tables in docs/benchmarks.md, and the README's rows of timings.
bench: .venv/has-bench
	$(BIN)/python -m benchmarks $(BENCHMARKS)

# The long runs whose results do not depend on the machine.
accuracy: .venv/has-bench
	for name in accuracy algorithms certified proven faults overlap; do \
		$(BIN)/python -m benchmarks.$$name || exit; done

# Needs clang, whose coverage counters steer the fuzzer through the C code.
fuzz: .venv/has-fuzz
	$(call build_copy,fuzzed,CC=clang LDSHARED="clang -shared" \
		CFLAGS="$(SANITIZERS) -fsanitize=fuzzer-no-link -fsanitize-trap=undefined")
	cd build/fuzzed && for name in $(FUZZ_TARGETS); do $(SANITIZED) \
		LD_PRELOAD="$$($(BIN)/python -c 'import atheris; print(atheris.path())')/asan_with_fuzzer.so" \
		$(BIN)/python -m tests.fuzz.fuzz_$$name -max_total_time=$(FUZZ_SECONDS) -max_len=400 \
		-len_control=0 -artifact_prefix=../ || exit; done

# A copy of the sources in build/$(1), with the extension built under the variables $(2).
define build_copy
	rm -rf build/$(1) && mkdir -p build/$(1)
	tar -c --exclude='*.so' --exclude=__pycache__ sketches sim scenarios tests README.md \
		pyproject.toml setup.py | tar -x -C build/$(1)
	cd build/$(1) && $(2) $(BIN)/python setup.py -q build_ext --inplace
	ls build/$(1)/sketches/kernels/_native*.so
endef

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-base: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

# It has all that the tests need, so the extension is not built once more for them.
.venv/has-services: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[services]'
	touch $@ .venv/has-test .venv/has-base

.venv/has-%: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[$*]'
	touch $@ .venv/has-base
