// An angle bracket with a fillet and three holes, in millimetres. To mesh it again:
//   gmsh -2 bracket.geo
h = 5; fine = 1.3;

Point(1) = {0, 0, 0, h}; Point(2) = {30, 0, 0, h};
Point(3) = {30, 50, 0, fine}; Point(4) = {40, 50, 0, h}; Point(5) = {40, 60, 0, fine};
Point(6) = {100, 60, 0, h}; Point(7) = {100, 90, 0, h}; Point(8) = {0, 90, 0, h};
Line(1) = {1, 2}; Line(2) = {2, 3}; Circle(3) = {3, 4, 5}; Line(4) = {5, 6};
Line(5) = {6, 7}; Line(6) = {7, 8}; Line(7) = {8, 1};
Curve Loop(1) = {1:7};

x[] = {15, 15, 85}; y[] = {15, 75, 75}; r = 5;
For i In {0:2}
  n = 10*(i + 1);
  Point(n) = {x[i], y[i], 0, h};
  For k In {0:3}
    Point(n + 1 + k) = {x[i] + r*Cos(k*Pi/2), y[i] + r*Sin(k*Pi/2), 0, fine};
  EndFor
  For k In {0:3}
    Circle(n + k) = {n + 1 + k, n, n + 1 + (k + 1) % 4};
  EndFor
  Curve Loop(n) = {n:n + 3};
EndFor
Plane Surface(1) = {1, 10, 20, 30};

Physical Curve("lower_bolt") = {10:13};
Physical Curve("upper_bolt") = {20:23};
Physical Curve("pin") = {30:33};
Physical Curve("fillet") = {3};
Physical Surface("plate") = {1};

Mesh.ElementOrder = 2;
