# Drives `pagelab watch` in a real terminal. The top Makefile includes this file.

.PHONY: check-watch
check-watch:
	@command -v tmux >/dev/null && exit; \
	command -v apt-get >/dev/null || { echo "install tmux" >&2; exit 2; }; \
	[ "$$(id -u)" = 0 ] && sudo= || sudo=sudo; \
	$$sudo apt-get update && $$sudo apt-get install -y --no-install-recommends tmux
	$(CARGO) test -p pagelab --test terminal
