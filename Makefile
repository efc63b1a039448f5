PYTHON ?= python3
# Without --no-compile, pip spends most of its time on modules that are never imported. Python must
# then keep the bytecode of those that are, or every process would compile them again.
PINNED = -q --no-compile -c constraints.txt
unexport PYTHONDONTWRITEBYTECODE
DEV = .venv/bin
USER_VENV = .venv-demo

.PHONY: demo docs pictures lint kernels test quick test-nr wheel bench versions

demo: $(USER_VENV)/.ready
	mkdir -p out
	$(USER_VENV)/bin/python examples/make_channels.py out/hall.npy
	$(USER_VENV)/bin/rcof compare out/hall.npy --axes bau --normalize \
		--snr-db 0:10:30 --fronthaul 2,4,6 --trials 100 --plot out/rates.png

# Any warning fails it, and a broken link within the manual is one.
docs: .venv/.ready
	$(DEV)/sphinx-build -q -E -W --keep-going -d out/doctrees docs out/site

# The plots in the manual are those that its own examples save.
pictures: .venv/.ready
	$(DEV)/python -m tests.manual docs/pictures

lint: .venv/.ready
	$(DEV)/ruff check .
	$(DEV)/ruff format --check .
	$(DEV)/mypy
	$(DEV)/lint-imports

kernels: .venv/.ready
	$(DEV)/rcof compile

# Compiling first keeps the workers from each compiling the same kernels. They fill the cores,
# so more threads would only fight for the GIL; the tests of threads ask for their own.
test quick: export OPENBLAS_NUM_THREADS = 1
test quick: lint kernels
	NUMBA_NUM_THREADS=1 $(DEV)/pytest -q -n auto --maxprocesses 4 --dist loadgroup $(if $(filter quick,$@),-m "not slow")

# The tests that send 5G's own code, through Sionna. PyTorch takes gigabytes, unless TORCH says where
# its CPU build is: make test-nr TORCH="torch --index-url ..."
TORCH ?= torch
test-nr: .venv-nr/.ready
	OMP_NUM_THREADS=1 .venv-nr/bin/pytest -q -n auto --maxprocesses 4 tests/nr

# Build the wheel, and run the main job from it in a clean environment outside the checkout.
wheel:
	rm -rf dist
	set -e; place=$$(mktemp -d); trap 'rm -rf "$$place"' EXIT; \
	$(PYTHON) -m venv "$$place/venv"; \
	"$$place/venv/bin/pip" wheel -q --no-deps -w dist .; \
	"$$place/venv/bin/pip" install $(PINNED) dist/*.whl; \
	cp examples/make_channels.py "$$place"; cd "$$place"; \
	venv/bin/python make_channels.py hall.npy; \
	venv/bin/rcof compare hall.npy --axes bau --normalize --schemes rcof,czf --trials 100 --plot rates.png; \
	test -s rates.png; \
	venv/bin/python -c "import rcof; print(rcof.codes.ldpc(7, 64, 1))"

# The tests, with the lowest versions that pyproject.toml allows and with the newest that there are.
# Libraries drop old Pythons, so give the newest one: make versions NEWEST_PYTHON=python3.13
NEWEST_PYTHON ?= $(PYTHON)
TESTS ?= -m "not slow"
versions: versions-lowest versions-newest
versions-%:
	set -e; place=$$(mktemp -d); trap 'rm -rf "$$place"' EXIT; \
	$(if $(filter newest,$*),$(NEWEST_PYTHON),$(PYTHON)) -m venv "$$place"; \
	$(PYTHON) tests/declared_versions.py $* > "$$place/versions.txt"; \
	"$$place/bin/pip" install -q -c "$$place/versions.txt" -e ".[dev]"; \
	"$$place/bin/pip" list | grep -iwE 'h5py|matplotlib|numba|numpy|pandas|scipy|typer'; \
	export NUMBA_CACHE_DIR="$$place/kernels"; "$$place/bin/rcof" compile; \
	"$$place/bin/pytest" -q -n auto --maxprocesses 4 --dist loadgroup $(TESTS)

# ONLY names sections, as in: make bench ONLY=races
bench: .venv/.ready
	$(DEV)/python -m benchmarks $(ONLY)

.venv/.ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(DEV)/pip install $(PINNED) -e ".[dev]"
	touch $@

$(USER_VENV)/.ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(USER_VENV)
	$(USER_VENV)/bin/pip install $(PINNED) -e .
	touch $@

.venv-nr/.ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv-nr
	.venv-nr/bin/pip install $(PINNED) $(TORCH)
	.venv-nr/bin/pip install $(PINNED) -e ".[dev,nr]"
	touch $@
