PYTHON := .venv/bin/python
PYTEST := OGR_SQLITE_SYNCHRONOUS=OFF $(PYTHON) -m pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal
SOURCE := __init__.py plugin.py algorithms core geoio jobs panel report
IO_TESTS := tests/geoio tests/algorithms/test_awkward_[il]*.py tests/algorithms/test_faults.py \
	tests/algorithms/test_downloads.py --ignore=tests/geoio/blocks -k 'not command_line'
BENCHMARKS := 'speed.py 3' stages.py panel.py full_tile.py accuracy.py flaws.py \
	'pretrained.py accuracy 5 drawn halves' context.py classifiers.py cascade_accuracy.py fusion.py

.PHONY: setup demo test trials test-latest check format generated package bench

setup:
	@scripts/setup.sh

demo: setup
	@$(PYTHON) scripts/demo.py

test: setup
	$(PYTEST) -m 'not trial' $(ARGS)
ifndef ARGS
	$(PYTEST) --gdal-exceptions $(IO_TESTS)
endif

trials: setup
	$(PYTEST) -m trial

test-latest:
	scripts/test_latest.sh $(ARGS)

# QGS2 are flake8-qgis's experimental rules.
# A checkout may have any name, so mypy sees the source through links under the plugin's own.
check: setup
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m flake8 --select=QGS --extend-ignore=QGS2 $(SOURCE)
	@mkdir -p build/source/terrabayes
	@ln -sfr $(SOURCE) build/source/terrabayes/
	cd build/source && ../../$(PYTHON) -m mypy --config-file ../../pyproject.toml -p terrabayes

format: setup
	$(PYTHON) -m ruff check --fix-only .
	$(PYTHON) -m ruff format .

generated: setup
	$(PYTHON) scripts/make_models.py
	$(PYTHON) scripts/make_reference.py

package: setup
	@$(PYTHON) scripts/package.py
	@$(PYTHON) -m hatchling build --target wheel

bench:
	@scripts/setup.sh grass-core otb-bin python3-skimage time
	for script in $(BENCHMARKS); do PYTHONPATH=scripts $(PYTHON) benchmarks/$$script || exit; done
