PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LAB ?= practice-lab
PORT ?= 8000

.PHONY: demo lab test lint benchmark docs

demo: $(VENV)/installed
	@printf '$$ hemopool plan us-centre --brief    # four infections, two donor groups\n'
	@$(BIN)/hemopool plan us-centre --brief
	@printf '\n$$ hemopool plan paper --brief    # the published case\n'
	@$(BIN)/hemopool plan paper --brief

lab: $(VENV)/installed
	@$(BIN)/hemopool lab practice "$(LAB)"
	@$(BIN)/hemopool serve --lab "$(LAB)" --port $(PORT)

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/installed
	$(BIN)/python benchmarks/run.py

docs: $(VENV)/installed
	$(BIN)/python docs/generate.py

$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hemopool needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	@$(BIN)/python -m compileall -q src
	@touch $@

$(VENV)/installed-dev: $(VENV)/installed requirements-dev.txt
	$(BIN)/python -m pip install --quiet --requirement requirements-dev.txt
	@touch $@
