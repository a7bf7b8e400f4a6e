# Written by `designer export`. Set CC for another compiler, such as a cross compiler.
CFLAGS ?= -O2

streamcode-node: posix/main.c streamcode_node.c streamcode_node.h
	$(CC) -std=c99 $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ posix/main.c streamcode_node.c

clean:
	rm -f streamcode-node

.PHONY: clean
