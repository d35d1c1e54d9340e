; Short-lived lists, rings and closures beside a tree that lives throughout, and whose old nodes are
; given young values.

(define (range from to)
  (let loop ((n (- to 1)) (rest '()))
    (if (< n from) rest (loop (- n 1) (cons n rest)))))

(define (map f list)
  (if (null? list) '() (cons (f (car list)) (map f (cdr list)))))

(define (fold f total list)
  (if (null? list) total (fold f (f total (car list)) (cdr list))))

(define (last-pair list)
  (if (null? (cdr list)) list (last-pair (cdr list))))

(define (ring size)
  (let ((list (range 0 size)))
    (set-cdr! (last-pair list) list)
    list))

(define (walk list steps)
  (if (= steps 0) (car list) (walk (cdr list) (- steps 1))))

(define (make-counter)
  (define count 0)
  (define (next) (set! count (+ count 1)) count)
  next)

; A leaf is a pair that holds a number and a list.
(define (tree depth)
  (if (= depth 0) (cons 0 '()) (cons (tree (- depth 1)) (tree (- depth 1)))))

(define (leaf node size index)
  (if (null? size)
      node
      (if (< index (car size))
          (leaf (car node) (cdr size) index)
          (leaf (cdr node) (cdr size) (- index (car size))))))

(define (total node depth)
  (if (= depth 0)
      (fold + (car node) (cdr node))
      (+ (total (car node) (- depth 1)) (total (cdr node) (- depth 1)))))

(define depth 16)
(define halves '(32768 16384 8192 4096 2048 1024 512 256 128 64 32 16 8 4 2 1))
(define old (tree depth))

(define (round n index)
  (let ((counter (make-counter))
        (place (leaf old halves index)))
    (set-car! place (+ (car place) (walk (ring 10) 13)))
    (set-cdr! place (cons n (cons index '())))
    (fold + 0 (map (lambda (x) (* x (counter))) (range 0 20)))))

(define (run n index sum)
  (if (= n 0)
      sum
      (run (- n 1)
           (if (< index 25033) (+ index 40503) (- index 25033))
           (+ sum (round n index)))))

(display (run 100000 0 0))
(newline)
(display (total old depth))
(newline)
