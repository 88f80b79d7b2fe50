# Opens the HTML reports in headless Chromium. The top Makefile includes this file.

HTML_CHECK := target/html-check
BROWSER_PYTHON = PYTHONPATH=$(HTML_CHECK)/python python3
# Each is a command that must succeed, and the Debian package that makes it so.
HTML_NEEDS := 'command -v chromium:chromium' 'python3 -m pip --version:python3-pip' \
	'command -v riscv64-linux-gnu-gcc:gcc-riscv64-linux-gnu'

.PHONY: check-html readme-picture html-tools

check-html: html-tools
	$(CARGO) build -p pagelab
	$(BROWSER_PYTHON) tests/html/check.py target/debug/pagelab $(HTML_CHECK)/pages

readme-picture: html-tools
	$(CARGO) run --quiet -p pagelab -- run --quiet --frames 48 --disk nvme \
		--html $(HTML_CHECK)/picture.html guest:phases 200 10 40 100000
	$(BROWSER_PYTHON) tests/html/picture.py $(HTML_CHECK)/picture.html docs/images/report.png

html-tools:
	@missing=; \
	for need in $(HTML_NEEDS); do \
		$${need%%:*} >/dev/null 2>&1 || missing="$$missing $${need##*:}"; \
	done; \
	[ -z "$$missing" ] && exit; \
	command -v apt-get >/dev/null || { echo "install the like of Debian's$$missing" >&2; exit 2; }; \
	[ "$$(id -u)" = 0 ] && sudo= || sudo=sudo; \
	$$sudo apt-get update && $$sudo apt-get install -y --no-install-recommends fonts-dejavu-core $$missing
	$(BROWSER_PYTHON) -c 'import playwright' 2>/dev/null || \
		python3 -m pip install --quiet --target $(HTML_CHECK)/python playwright==1.65.2
