// A quarter of a ring, in two surfaces that are oriented opposite ways. Made with Gmsh 4.15:
//   gmsh -2 ring.geo -order 2 -format msh41 -save_all -o ring41.msh
//   gmsh -2 ring.geo -order 2 -format msh41 -bin -o ring41_binary.msh
//   gmsh -2 ring.geo -order 2 -format msh22 -o ring22.msh
//   gmsh -2 ring.geo -order 2 -format msh22 -bin -o ring22_binary.msh
//   gmsh -2 ring.geo -order 2 -o ring.inp
h = 0.35; s = Sqrt(0.5);
Point(1) = {0, 0, 0, h};
Point(2) = {1, 0, 0, h}; Point(3) = {s, s, 0, h}; Point(4) = {0, 1, 0, h};
Point(5) = {2, 0, 0, h}; Point(6) = {2*s, 2*s, 0, h}; Point(7) = {0, 2, 0, h};
Circle(1) = {2, 1, 3}; Circle(2) = {3, 1, 4}; Circle(3) = {5, 1, 6}; Circle(4) = {6, 1, 7};
Line(5) = {2, 5}; Line(6) = {3, 6}; Line(7) = {4, 7};
Curve Loop(1) = {5, 3, -6, -1}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 7, -4, -6}; Plane Surface(2) = {2};
Physical Curve("bore") = {1, -2};
Physical Curve("rim") = {3, 4};
Physical Curve("lower rim") = {3};
Physical Curve("cuts") = {5, 7};
Physical Curve(30) = {5};
Physical Curve("seam") = {6};
Physical Point("corner") = {2};
Physical Surface("steel") = {1, 2};
Physical Surface("half") = {1};
