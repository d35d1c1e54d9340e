#lang racket/base
;; Raw blocks, filled by green threads, that only Racket's moving heap points to.
(require ffi/unsafe)

(define rows (make-hash))
(define (fill start)
  (for ([number (in-range start 120000 4)])
    (define row (malloc 64 _int 'raw))
    (ptr-set! row _int 32 number)
    (hash-set! rows (number->string number) row)))

(for-each thread-wait (for/list ([start 4]) (thread (lambda () (fill start)))))
(collect-garbage)
(for/fold ([sum 0]) ([number 120000])
  (modulo (+ (* sum 31) (ptr-ref (hash-ref rows (number->string number)) _int 32)) 1000000007))
