// A program whose symbols and source file are named to break out of a page's markup.
#line 1 "<img src=x onerror=alert(1)>.c"

volatile char pages[64][4096] __asm__("\"<img src=x onerror=alert(2)>\"");
void touch(void) __asm__("\"</script><script>alert(3)</script>\"");

void touch(void) {
    for (int page = 0; page < 64; page++)
        pages[page][0] = 1;
}

void _start(void) {
    touch();
    __asm__ volatile("li a0, 0; li a7, 93; ecall");
}
